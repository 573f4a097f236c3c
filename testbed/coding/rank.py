"""Corollary 8, applied to F_0, F_1, … as they arrive.

Taking a Smith form at every tick would repeat nearly all the work. Instead the rows of P·F are
kept for an invertible P, each divided by the power of z that it is known to hold. A row whose
lowest digits are independent of those of the rows before it gives an invariant valuation. Any
other row has its lowest digits cancelled by those rows, and waits for the next tick.
"""

from dataclasses import dataclass

from testbed.algebra.matrices import DigitMatrix, identity
from testbed.algebra.rings import Integral, Ring


@dataclass
class _Row:
    combination: list[Integral]
    """A row of P."""
    value: list[Integral]
    """combination · F / z^valuation, for the part of F that has arrived."""
    valuation: int = 0
    pivot: int = 0


class RankTracker:
    def __init__(self, ring: Ring, rate: int, inputs: int) -> None:
        self._ring = ring
        self._waiting = [_Row(row, [ring.zero] * inputs) for row in identity(ring, rate)]
        self._settled: list[_Row] = []
        self._tick = 0
        self.valuations: list[int] = []
        """The invariant valuations so far; each is also the tick at which it was found."""

    def push(self, term: DigitMatrix) -> None:
        """Take F_t, with a row for each message."""
        ring, tick = self._ring, self._tick
        self._tick += 1
        entries = [
            (i, j, ring.integer(d)) for i, row in enumerate(term) for j, d in enumerate(row) if d
        ]
        if not entries and not self._settled:
            return
        for row in self._waiting:
            row.valuation = tick
        for row in self._settled + self._waiting:
            for i, j, digit in entries:
                if row.combination[i]:
                    row.value[j] += ring.shift(
                        ring.times(digit, row.combination[i]), tick - row.valuation
                    )
        self._waiting = [row for row in self._waiting if not self._settles(row)]

    def _settles(self, row: _Row) -> bool:
        ring = self._ring
        for other in self._settled:
            lowest = ring.truncate(row.value[other.pivot], 1)
            if lowest:
                factor = ring.truncate(lowest * ring.inverse(other.value[other.pivot], 1), 1)
                gap = row.valuation - other.valuation
                for j, entry in enumerate(other.value):
                    row.value[j] -= ring.times(factor, entry)
                for i, entry in enumerate(other.combination):
                    row.combination[i] -= ring.shift(ring.times(factor, entry), gap)
        for j, entry in enumerate(row.value):
            if ring.truncate(entry, 1):
                row.pivot = j
                self._settled.append(row)
                self.valuations.append(row.valuation)
                return True
        row.value = [ring.shift(entry, -1) for entry in row.value]
        return False
