"""Coding vectors, solved from the code's linear system.

Eliminating over the field of fractions does not scale, so the system is solved mod z^N: a coding
vector is an edge's response to the messages of tick 0. Exact vectors are reconstructed from enough
digits.
"""

from collections.abc import Sequence
from itertools import chain, repeat

import numpy as np

from testbed.algebra.kernels import Array, kernel_for
from testbed.algebra.matrices import Matrix, RatioMatrix, report_row
from testbed.algebra.reconstruction import digits_to_reconstruct, exact_matrix
from testbed.scenario.code import Code
from testbed.support.memory import check_memory
from testbed.support.progress import advance
from testbed.theory.responses import Responses

# A search lifts thousands of small codes, which must not drown its own count.
_WORK_PER_REPORT = 4_000_000


class CodingVectors:
    """The coding vectors of the `wanted` edges, to as many digits as are asked for."""

    def __init__(self, code: Code, wanted: Sequence[int]) -> None:
        self.code, self._kernel = code, kernel_for(code.ring)
        responses = Responses(code, wanted, lost={})
        self._column = {edge: place for place, edge in enumerate(responses.wanted)}
        self._zeros = self._kernel.to_rows(np.zeros((len(responses.wanted), code.rate), int))
        self._coming = chain(responses.of_ticks(range(1)), repeat(self._zeros))
        self._digits_per_report = 1 + _WORK_PER_REPORT // responses.work
        self._digits: list[Array] = []
        self._stacked = np.zeros(0)

    def _lift_to(self, precision: int) -> None:
        needed = 2 * precision * self._zeros.nbytes
        check_memory(needed, "the analysis", "use fewer sinks or shorter delays")
        while len(self._digits) < precision:
            self._digits.append(next(self._coming))
            if not len(self._digits) % self._digits_per_report:
                advance("digits of the coding vectors", len(self._digits), precision)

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
                report_row("entries of a coding vector", i, matrix, precision)
        return matrix

    def exact(self, edges: Sequence[int]) -> RatioMatrix:
        ring, bound = self.code.ring, self.code.order_bound(edges)
        return exact_matrix(ring, self.series(edges, digits_to_reconstruct(bound)), bound)
