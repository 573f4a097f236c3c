"""Exact fractions over a ring's Euclidean domain."""

from collections.abc import Sequence
from typing import Self

from testbed.algebra.rings import Integral, Ring, bracketed


class Ratio:
    """A fraction in lowest terms. It lies in the ring when its valuation is not negative."""

    __slots__ = ("denominator", "numerator", "ring")

    def __init__(self, ring: Ring, numerator: Integral, denominator: Integral = None) -> None:
        if denominator is None or denominator == ring.one:
            denominator = ring.one
        else:
            common = numerator.gcd(denominator)
            numerator, denominator = numerator // common, denominator // common
            unit = ring.normaliser(denominator)
            numerator, denominator = numerator * unit, denominator * unit
        self.ring = ring
        self.numerator: Integral = numerator
        self.denominator: Integral = denominator

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Ratio)
            and self.numerator == other.numerator
            and self.denominator == other.denominator
        )

    def __neg__(self) -> "Ratio":
        return Ratio(self.ring, -self.numerator, self.denominator)

    def __add__(self, other: Self) -> "Ratio":
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return Ratio(self.ring, numerator, self.denominator * other.denominator)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: Self) -> "Ratio":
        return Ratio(
            self.ring, self.numerator * other.numerator, self.denominator * other.denominator
        )

    def __truediv__(self, other: Self) -> "Ratio":
        if not other:
            raise ZeroDivisionError
        return Ratio(
            self.ring, self.numerator * other.denominator, self.denominator * other.numerator
        )

    def __pow__(self, exponent: int) -> "Ratio":
        power = Ratio(self.ring, self.numerator ** abs(exponent), self.denominator ** abs(exponent))
        return power if exponent >= 0 else Ratio(self.ring, self.ring.one) / power

    def valuation(self) -> int:
        return self.ring.valuation(self.numerator) - self.ring.valuation(self.denominator)

    def order(self) -> float:
        return max(self.ring.order(self.numerator), self.ring.order(self.denominator))

    def shift(self, power: int) -> "Ratio":
        """This times z^power. A negative power must leave the result in the ring."""
        return Ratio(self.ring, self.ring.shift(self.numerator, power), self.denominator)

    def __repr__(self) -> str:
        numerator = self.ring.format(self.numerator)
        if self.denominator == self.ring.one:
            return numerator
        denominator = self.ring.format(self.denominator)
        divisor = denominator if denominator.isalnum() else f"({denominator})"
        return f"{bracketed(numerator)}/{divisor}"


def common_denominator(ring: Ring, ratios: Sequence[Ratio]) -> tuple[list[Integral], Integral]:
    common = ring.one
    for ratio in ratios:
        if ratio.denominator != ring.one:
            common = common * (ratio.denominator // common.gcd(ratio.denominator))
    if common == ring.one:
        return [ratio.numerator for ratio in ratios], common
    return [ratio.numerator * (common // ratio.denominator) for ratio in ratios], common


def as_recurrence(ring: Ring, ratios: Sequence[Ratio]) -> tuple[list[Integral], Integral]:
    """Numerators n and a feedback f with which y = Σ ratio·x reads y = Σ n·x + z·f·y."""
    numerators, denominator = common_denominator(ring, ratios)
    if denominator == ring.one:
        return numerators, ring.zero
    scale = ring.inverse(denominator, 1)
    return [n * scale for n in numerators], ring.shift(ring.one - denominator * scale, -1)
