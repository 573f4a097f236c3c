"""Coding vectors, solved from the code's linear system.

Eliminating over the field of fractions does not scale, so the system is solved mod z^N by lifting:
digit t of all the vectors at once follows from the earlier digits and one triangular solve mod z.
The work is linear in N and in the number of coefficients. Exact vectors are reconstructed from
enough digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from testbed.algebra.kernels import Array, kernel_for
from testbed.algebra.matrices import Matrix, RatioMatrix
from testbed.algebra.ratio import as_recurrence
from testbed.algebra.reconstruction import digits_to_reconstruct, exact_matrix
from testbed.algebra.rings import Integral
from testbed.scenario.code import Code
from testbed.support.memory import check_memory


@dataclass
class _Level:
    """The equations that can be solved together, as slices of the arrays of unknowns and terms."""

    unknowns: slice
    terms: slice
    starts: Array
    carry: Array | int = 0


def _terms(
    code: Code, edge: int, live: set[int], known: dict[int, tuple[Integral, list[int]]]
) -> list[tuple[int, int, int]]:
    """The stream, lag and tap of each term in one edge's equation."""
    mix = {d: k for d, k in code.mixes[edge].items() if d in live or d in code.messages}
    numerators, feedback = as_recurrence(code.ring, list(mix.values()))
    parts = [(d, code.delays[edge], n) for d, n in zip(mix, numerators, strict=True)]
    if feedback:
        parts.append((edge, 1, feedback))
    for _, _, value in parts:
        # Equal coefficients are one object, and expanding one is slow. Keeping it reserves its id.
        if id(value) not in known:
            known[id(value)] = value, code.ring.taps(value)
    return [
        (stream, lag, tap)
        for stream, first, value in parts
        for lag, tap in enumerate(known[id(value)][1], first)
        if tap
    ]


class CodingVectors:
    """The coding vectors of the `wanted` edges, to as many digits as are asked for."""

    def __init__(self, code: Code, wanted: Sequence[int]) -> None:
        self.code = code
        self._kernel = kernel_for(code.ring)
        live = code.upstream(wanted)
        unknowns = sorted(live, key=lambda edge: (code.levels[edge], edge))
        index = {stream: i for i, stream in enumerate([*unknowns, *code.messages])}
        self._column = {edge: i for i, edge in enumerate(e for e in wanted if e in live)}
        self._wanted = np.array([index[edge] for edge in self._column], np.intp)
        self._digits: list[Array] = []
        self._stacked = np.zeros(0)

        terms: list[tuple[int, int, int]] = []
        known: dict[int, tuple[Integral, list[int]]] = {}
        self._levels = []
        for _, members in groupby(unknowns, code.levels.__getitem__):
            edges, first, starts = list(members), len(terms), []
            for edge in edges:
                starts.append(len(terms) - first)
                terms += _terms(code, edge, live, known)
            solved = slice(index[edges[0]], index[edges[-1]] + 1)
            self._levels.append(_Level(solved, slice(first, len(terms)), np.array(starts)))
        self._taps = self._kernel.to_taps([tap for _, _, tap in terms])
        self._lags = np.array([lag for _, lag, _ in terms], np.intp)
        read = np.array([index[stream] for stream, _, _ in terms], np.intp)

        # Each stream keeps as many past digits as its longest lag needs, in slots used in turn.
        self._depths = np.ones(len(index), np.intp)
        np.maximum.at(self._depths, read, self._lags + 1)
        self._bases = np.cumsum(self._depths) - self._depths
        self._term_bases, self._term_depths = self._bases[read], self._depths[read]
        self._unit_vectors = self._kernel.to_rows(np.eye(code.rate, dtype=int).tolist())
        slots = int(self._depths.sum())
        check_memory(slots * self._unit_vectors[0].nbytes, "the analysis", "cut the delays")
        self._past = np.zeros((slots, self._unit_vectors.shape[1]), self._kernel.row_type)

    def _lift_to(self, precision: int) -> None:
        needed = precision * len(self._wanted) * self._past[0].nbytes
        check_memory(2 * needed, "the analysis", "use fewer sinks or shorter delays")
        for tick in range(len(self._digits), precision):
            stream_slots = self._bases + tick % self._depths
            term_slots = self._term_bases + (tick - self._lags) % self._term_depths
            self._send_unit_messages(tick, stream_slots)
            for level in self._levels:
                self._solve(level, term_slots[level.terms], stream_slots[level.unknowns])
            wanted_slots = stream_slots.take(self._wanted)
            self._digits.append(self._past.take(wanted_slots, axis=0))

    def _send_unit_messages(self, tick: int, stream_slots: Array) -> None:
        """Message i has the vector e_i, whose digits after the first are zero."""
        message_slots = stream_slots[-self.code.rate :]
        self._past[message_slots] = self._unit_vectors if tick == 0 else 0

    def _solve(self, level: _Level, term_slots: Array, unknown_slots: Array) -> None:
        """Find the next digit of a level's unknowns. Its terms read only digits that are known."""
        kernel, known_digits = self._kernel, self._past.take(term_slots, axis=0)
        sums = kernel.grouped_sums(self._taps[level.terms], known_digits, level.starts)
        if kernel.has_carries:
            sums = sums + level.carry
        self._past[unknown_slots], level.carry = kernel.split(sums)

    def series(self, edges: Sequence[int], precision: int) -> Matrix:
        """The matrix whose columns are these edges' vectors, right mod z^precision."""
        self._lift_to(precision)
        ring, rate = self.code.ring, self.code.rate
        matrix = [[ring.zero] * len(edges) for _ in range(rate)]
        places = {j: self._column[edge] for j, edge in enumerate(edges) if edge in self._column}
        if len(self._stacked) < precision:
            self._stacked = np.array(self._digits)
        rows = self._stacked[:precision, list(places.values())]
        columns = self._kernel.to_digits(rows, rate).transpose(1, 2, 0).tolist()
        for j, column in zip(places, columns, strict=True):
            for i, digits in enumerate(column):
                matrix[i][j] = ring.from_digits(digits)
        return matrix

    def exact(self, edges: Sequence[int]) -> RatioMatrix:
        ring, bound = self.code.ring, self.code.order_bound(edges)
        return exact_matrix(ring, self.series(edges, digits_to_reconstruct(bound)), bound)
