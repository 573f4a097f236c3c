"""What each message symbol makes of the frames that arrive, when some frames are lost.

With losses the network varies in time, so every symbol has a response of its own. Those of many
ticks are found together, a lane for each symbol, by the lifting that `vectors` uses.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from testbed.algebra.kernels import Array, kernel_for
from testbed.algebra.ratio import as_recurrence
from testbed.scenario.code import Code
from testbed.scenario.erasures import LostTicks


class _Level(NamedTuple):
    """Edges that can be solved together, and the terms of their equations."""

    edges: Array
    starts: Array
    taps: Array
    lags: Array
    reads: Array


class Responses:
    def __init__(self, code: Code, wanted: Sequence[int], lost: Mapping[int, LostTicks]) -> None:
        """Some message must reach each of the `wanted` edges."""
        self._code, self._kernel, self._lost = code, kernel_for(code.ring), lost
        self._edges = sorted(code.upstream(wanted), key=lambda edge: (code.levels[edge], edge))
        # The past has a row for each stream as its head hears it. A second row for each edge
        # holds what its tail sent, which is what a recursive coefficient feeds back.
        self._row = {stream: k for k, stream in enumerate([*self._edges, *code.messages])}
        self._wanted = [self._row[edge] for edge in wanted]
        by_level = groupby(self._edges, code.levels.__getitem__)
        self._levels = [self._level(list(edges)) for _, edges in by_level]
        self._depth = 1 + max(int(level.lags.max()) for level in self._levels)
        self.rows_per_lane = self._depth * (len(self._row) + len(self._edges))

    def _level(self, edges: list[int]) -> _Level:
        code, row = self._code, self._row
        terms: list[tuple[int, int, int]] = []
        starts = []
        for edge in edges:
            starts.append(len(terms))
            mix = {row[stream]: k for stream, k in code.mixes[edge].items() if stream in row}
            numerators, feedback = as_recurrence(code.ring, list(mix.values()))
            parts = [(read, code.delays[edge], n) for read, n in zip(mix, numerators, strict=True)]
            for read, delay, value in (*parts, (len(row) + row[edge], 1, feedback)):
                lagged = enumerate(code.ring.taps(value), delay)
                terms += [(tap, lag, read) for lag, tap in lagged if tap]
        taps, lags, reads = np.array(terms).T
        solved = np.array([row[edge] for edge in edges])
        return _Level(solved, np.array(starts), self._kernel.to_taps(taps), lags, reads)

    def _arrives(self, start: int, stop: int) -> Array:
        """For each edge and each of these ticks, whether its frame gets through."""
        arrives = np.ones((len(self._edges), stop - start), bool)
        for row, edge in enumerate(self._edges):
            for first, end in self._lost[edge].spells(start, stop) if edge in self._lost else ():
                arrives[row, first - start : end - start] = False
        return arrives

    def of_ticks(self, ticks: range, end: int) -> Array:
        """Entry [s, lag, e] is what symbol s of these ticks adds to wanted edge e, `lag` later.

        The lags go on until the network has forgotten the symbols, or until the tick `end`.
        """
        kernel, rate, depth = self._kernel, self._code.rate, self._depth
        lanes, streams = len(ticks) * rate, len(self._row)
        impulses = kernel.to_rows(np.tile(np.eye(rate, dtype=int), len(ticks)))
        past = np.zeros((depth, streams + len(self._edges), impulses.shape[1]), impulses.dtype)
        heard = []
        for lag in range(end - ticks.start):
            now = past[lag % depth]
            if not lag % depth:
                if lag and not past.any():
                    break
                arrives = self._arrives(ticks.start + lag, ticks.stop + lag + depth)
            now[streams - rate : streams] = 0 if lag else impulses
            for level in self._levels:
                rows = past[(lag - level.lags) % depth, level.reads]
                sent = kernel.split(kernel.grouped_sums(level.taps, rows, level.starts))[0]
                passing = arrives[level.edges, lag % depth : lag % depth + len(ticks)]
                now[streams + level.edges] = sent
                digits = kernel.to_digits(sent, lanes) * passing.repeat(rate, axis=1)
                now[level.edges] = kernel.to_rows(digits)
            heard.append(now[self._wanted])
        return kernel.to_digits(np.array(heard), lanes).transpose(2, 0, 1)
