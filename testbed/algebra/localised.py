"""A Euclidean domain localised at a prime π, where z is π and digit arithmetic carries.

All that follows from division with remainder is here. A subclass describes its domain, and gives
the coordinates from which `kernels/lattice.py` derives the arithmetic over lanes.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from testbed.algebra.rings import Integral, Ring, format_term, join_terms

# Longer series are cut in two, so that the work is a few long products and not many.
_SHORT_SERIES = 16
_LARGEST_TABLE = 2**16


class LocalisedRing(Ring):
    """A digit's number has `digit_length` places in base p, which are its first coordinates."""

    basis: Sequence[Integral]
    """Its integer combinations hold every product of a tap and a digit, and every carry.

    The first `digit_length` members make up the digits, and z divides the others.
    """
    tap_basis: Sequence[Integral]

    def __init__(self, domain: str, z: Integral, prime: int, digit_length: int) -> None:
        self.z, self.prime, self.digit_length = z, prime, digit_length
        self.size = prime**digit_length
        self.zero, self.one = z * 0, z**0
        self.z_spelling = self.spell(z)
        self.name = f"{domain}({self.z_spelling})"
        self._power = lru_cache(maxsize=64)(z.__pow__)

    @abstractmethod
    def localised_at(self, pi: Integral) -> "LocalisedRing":
        """The same domain at another π, neither 0 nor a unit. Raises InputError with a reason."""

    @abstractmethod
    def coordinates(self, value: Integral) -> list[int]:
        """The integers that make `value` from the `basis`."""

    def digit_coordinates(self, digits: Any) -> Any:
        """For an array of digits, their coordinates along a new first axis."""
        if self.digit_length == 1:
            return digits[None]
        if self.size <= _LARGEST_TABLE:
            return self._digit_table.take(digits, axis=1)
        return self._places_of(digits)

    def tap_coordinates(self, taps: Any) -> Any:
        """The same for taps, in the `tap_basis`. Every digit is a tap, and there may be others."""
        return self.digit_coordinates(taps)

    def _places_of(self, digits: Any) -> Any:
        quotients = np.array([digits // self.prime**k for k in range(self.digit_length)])
        quotients[:-1] -= quotients[1:] * self.prime
        return quotients

    @cached_property
    def _digit_table(self) -> Any:
        return self._places_of(np.arange(self.size)).astype(np.uint8)

    def from_digits(self, digits: Sequence[int]) -> Integral:
        if not any(digits):
            return self.zero
        if len(digits) > _SHORT_SERIES:
            half = len(digits) // 2
            low, high = self.from_digits(digits[:half]), self.from_digits(digits[half:])
            return low + self.shift(high, half)
        value = self.zero
        for digit in reversed(digits):
            value = value * self.z + self.integer(digit)
        return value

    def digits(self, value: Integral, count: int) -> list[int]:
        if not value:
            return [0] * count
        if count > _SHORT_SERIES:
            half = count // 2
            low = self.digits(self.truncate(value, half), half)
            return low + self.digits(self.shift(value - self.from_digits(low), -half), count - half)
        digits = []
        for _ in range(count):
            digits.append(self.residue(value))
            value = (value - self.integer(digits[-1])) // self.z
        return digits

    def valuation(self, value: Integral) -> int:
        found, step = 0, 1
        while not self.residue(value):
            quotient, remainder = divmod(value, self._power(step))
            if remainder:
                step //= 2
            else:
                value, found, step = quotient, found + step, 2 * step
        return found

    def shift(self, value: Integral, power: int) -> Integral:
        if not power or not value:
            return value
        return value * self._power(power) if power > 0 else value // self._power(-power)

    def truncate(self, value: Integral, precision: int) -> Integral:
        return value % self._power(precision) if value else value

    def inverse(self, unit: Integral, precision: int) -> Integral:
        if precision == 1:
            return self._residue_inverse(self.truncate(unit, 1))
        # Newton's step doubles the digits that are right.
        unit = self.truncate(unit, precision)
        rough = self.inverse(unit, (precision + 1) // 2)
        return self.truncate(rough + rough * (self.one - unit * rough), precision)

    def _residue_inverse(self, unit: Integral) -> Integral:
        """The extended Euclidean algorithm, which ends at a unit of the domain."""
        previous, remainder, previous_factor, factor = self.z, unit, self.zero, self.one
        while self.order(remainder) > 0:
            quotient, rest = divmod(previous, remainder)
            previous, remainder = remainder, rest
            previous_factor, factor = factor, previous_factor - quotient * factor
        return factor // remainder

    def format_digits(self, digits: Sequence[int]) -> str:
        terms = ((self.spell_integer(d), power) for power, d in enumerate(digits) if d)
        return join_terms(format_term(*term) for term in terms)
