"""What each message symbol makes of the frames that arrive, found by lifting.

Digit t on all the edges follows from the earlier digits and one triangular solve mod z, so the
work is linear in t and in the number of coefficients. With losses the network varies in time, and
every symbol has a response of its own. Those of many ticks are found together, a lane for each.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from testbed.algebra.kernels import Array, kernel_for
from testbed.scenario.code import Code
from testbed.scenario.erasures import LostTicks
from testbed.support.memory import check_memory
from testbed.theory.slots import arriving

_LEVEL_WORK = 2000


class _Level(NamedTuple):
    """Equations that can be solved together, as slices of the arrays of edges and of terms."""

    edges: slice
    terms: slice
    starts: Array


class Responses:
    def __init__(self, code: Code, wanted: Sequence[int], lost: Mapping[int, LostTicks]) -> None:
        self._rate, self._kernel, self._lost = code.rate, kernel_for(code.ring), lost
        self._edges = sorted(code.upstream(wanted), key=lambda edge: (code.levels[edge], edge))
        row = {stream: k for k, stream in enumerate([*self._edges, *code.messages])}
        self.wanted = [edge for edge in wanted if edge in row]
        """Those that some message reaches."""
        self._wanted_rows = np.array([row[edge] for edge in self.wanted], np.intp)
        # The past has a row for each stream as its head hears it. With losses, a second row for
        # each edge holds what its tail sent, which is what a recursive coefficient feeds back.
        self._sent = len(row) if lost else 0
        terms: list[tuple[int, int, int]] = []
        starts = []
        for edge, mix in zip(self._edges, code.recurrences(self._edges), strict=True):
            starts.append(len(terms))
            parts = [(row[d], code.delays[edge], taps) for d, taps in mix.inputs.items()]
            for read, first, taps in (*parts, (self._sent + row[edge], 1, mix.feedback)):
                terms += [(read, lag, tap) for lag, tap in enumerate(taps, first) if tap]
        self._levels = list(self._levels_of(code, [*starts, len(terms)]))
        self._reads, self._lags = (np.array([term[k] for term in terms], np.intp) for k in (0, 1))
        self._taps = self._kernel.to_taps([tap for _, _, tap in terms])
        # Each row keeps as many past digits as its longest lag needs, in slots used in turn.
        self._depths = np.ones(self._sent + len(row), np.intp)
        np.maximum.at(self._depths, self._reads, self._lags + 1)
        self.slots = int(self._depths.sum())
        self.work = len(terms) * code.rate + _LEVEL_WORK * (1 + len(self._levels))
        """That of one lag for one tick's symbols, in products."""

    def _levels_of(self, code: Code, starts: list[int]) -> Iterator[_Level]:
        first = 0
        for _, members in groupby(self._edges, code.levels.__getitem__):
            end = first + len(list(members))
            own_starts = np.array(starts[first:end]) - starts[first]
            yield _Level(slice(first, end), slice(starts[first], starts[end]), own_starts)
            first = end

    def _arrives(self, start: int, stop: int) -> Array:
        """For each edge and each symbol of these ticks, whether that tick's frame gets through."""
        lost = (self._lost.get(edge, LostTicks()) for edge in self._edges)
        return np.array([arriving(ticks, start, stop) for ticks in lost]).repeat(self._rate, axis=1)

    def of_ticks(self, ticks: range) -> Iterator[Array]:
        """For each lag from 0, the rows of the wanted edges, with a lane for each of these symbols.

        It ends once the network has forgotten them, which with carries it is not known to do.
        """
        kernel, rate, depths = self._kernel, self._rate, self._depths
        impulses = kernel.to_rows(np.tile(np.eye(rate, dtype=int), len(ticks)))
        check_memory(self.slots * impulses[0].nbytes, "the analysis", "cut the delays")
        past = np.zeros((self.slots, impulses.shape[1]), kernel.row_type)
        bases, deepest, lanes = depths.cumsum() - depths, int(depths.max()), len(ticks) * rate
        term_bases, term_depths = bases[self._reads], depths[self._reads]
        carries: list[Array | int] = [0] * len(self._levels)
        for lag in count():
            if lag and not lag % deepest and not kernel.has_carries and not past.any():
                return
            if self._lost and self._edges and not lag % deepest:
                arrives = self._arrives(ticks.start + lag, ticks.stop + lag + deepest)
            slots, term_slots = bases + lag % depths, term_bases + (lag - self._lags) % term_depths
            past[slots[len(self._edges) :][:rate]] = 0 if lag else impulses
            for level, (edges, terms, starts) in enumerate(self._levels):
                known = past.take(term_slots[terms], 0)
                sums = kernel.grouped_sums(self._taps[terms], known, starts)
                if kernel.has_carries:
                    sums = sums + carries[level]
                rows, carries[level] = kernel.split(sums)
                if self._lost:
                    past[slots[self._sent :][edges]] = rows
                    passing = arrives[edges, lag % deepest * rate :][:, :lanes]
                    rows = kernel.to_rows(kernel.to_digits(rows, lanes) * passing)
                past[slots[edges]] = rows
            yield past.take(slots.take(self._wanted_rows), 0)
