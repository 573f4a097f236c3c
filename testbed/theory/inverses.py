"""Decoding matrices free of feedback, over a field.

A decoder with feedback may never recover from one wrong symbol, and a sink that has no other is
*catastrophic*. With F = N/q, a polynomial A has F·A = z^δ·I exactly if each z^δ·q·e_i is a
polynomial combination of the columns of N. A longer delay would not help, as δ already clears
every factor z. The columns are brought to weak Popov form, in which each has its highest degree in
a row of its own. Division by them then decides the question, and no degree grows on the way.

With carries even a sum remembers, so freedom from feedback would promise nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from testbed.algebra.matrices import Matrix, RatioMatrix, identity, report_row, transpose
from testbed.algebra.ratio import common_denominator
from testbed.algebra.reconstruction import digits_to_reconstruct, reconstruct
from testbed.algebra.rings import Integral, Ring
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support.progress import advance
from testbed.theory.optima import Optima, sink_vectors

# The test needs F exactly, which takes time in the square of its order. This is some 15 seconds.
_MOST_WORK = 2_000_000_000

_Column: TypeAlias = list[Integral]
"""A combination of the columns of N, which may be followed by the factors that make it."""


def feedback_free_inverse(ring: Ring, matrix: RatioMatrix, delay: int) -> Matrix | None:
    """A polynomial A with F·A = z^delay·I, if there is one."""
    if ring.has_carries:
        return None
    width = len(matrix[0])
    entries, denominator = common_denominator(ring, [entry for row in matrix for entry in row])
    columns = [entries[j::width] + tag for j, tag in enumerate(identity(ring, width))]
    factors = _solve(ring, columns, ring.shift(denominator, delay), len(matrix))
    return None if factors is None else transpose(factors)


@dataclass
class Catastrophes:
    """On a dense code this test costs a hundred analyses, so it waits until someone asks."""

    scenario: Scenario
    analysis: Optima

    @cached_property
    def by_sink(self) -> dict[str, bool]:
        """For the sinks that decode, but without the largest if the work would be too much."""
        code, inputs = code_of(self.scenario), inputs_of(self.scenario)
        if code.ring.has_carries:
            return {}
        sinks = self.analysis.sinks
        orders = {name: code.order_bound(inputs[name]) for name in sinks if sinks[name].decodable}
        vectors, found, spent = sink_vectors(self.scenario), dict[str, bool](), 0
        work = {name: len(inputs[name]) * (n + 1) * (n + 1000) for name, n in orders.items()}
        for name in sorted(work, key=lambda name: (work[name], name)):
            spent += code.rate**2 * work[name]
            if spent > _MOST_WORK:
                break
            advance("sinks tested for catastrophe", len(found), len(work))
            series = vectors.series(inputs[name], digits_to_reconstruct(orders[name]))
            numerators, denominator = reconstruct(code.ring, series, orders[name])
            target = code.ring.shift(denominator, sinks[name].invariant_valuations[-1])
            found[name] = _solve(code.ring, transpose(numerators), target, code.rate) is None
        return found


def _solve(ring: Ring, columns: list[_Column], target: Integral, rate: int) -> Matrix | None:
    """For each i, the factors that make target·e_i of the columns, if there are such for all."""
    basis: dict[int, _Column] = {}
    for column in columns:
        rest, row = _divide(ring, column, basis, rate)
        while row in basis:
            rest, basis[row] = basis[row], rest
            rest, row = _divide(ring, rest, basis, rate)
        if row is not None:
            basis[row] = rest
    solutions = []
    for stream in range(rate):
        wanted = [ring.zero] * len(columns[0])
        wanted[stream] = -target
        rest, row = _divide(ring, wanted, basis, rate)
        if row is not None:
            return None
        solutions.append(rest[rate:])
    return solutions


def _divide(
    ring: Ring, column: _Column, basis: Mapping[int, _Column], rate: int
) -> tuple[_Column, int | None]:
    """The remainder, and the last row in which that has its highest degree; None if it is zero."""
    while True:
        degree, row = max((ring.order(column[row]), row) for row in range(rate))
        if not column[row]:
            return column, None
        if row not in basis or ring.order(basis[row][row]) > degree:
            return column, row
        report_row("rows divided", len(basis), [column] * rate, int(degree))
        # One term at a time: a whole quotient costs far more, and the next row would undo it.
        gap = int(degree - ring.order(basis[row][row]))
        aligned = [ring.shift(entry, gap) for entry in basis[row]]
        factor = column[row] // aligned[row]
        column = [a - ring.times(factor, b) for a, b in zip(column, aligned, strict=True)]
