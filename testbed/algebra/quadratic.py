"""Z[i](π) and Z[w](π): the Gaussian and Eisenstein integers, localised at a π of prime norm p.

The digits are 0 … p−1. With those, some integers have no finite expansion, such as −1 in Z[i](1+i).
So a tap may be any small a + b·θ, which is numbered a + b·2³².
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import flint
import numpy as np

from testbed.algebra.localised import LocalisedRing
from testbed.algebra.quadratic_integers import QuadraticInteger
from testbed.algebra.rings import LARGEST_PRIME, Integral, format_term, join_terms, log_of_sum
from testbed.support.errors import InputError

_TRACES = {"i": 0, "w": -1}
_CLOSED_FORMS = {"i": "sqrt(-1)", "w": "(sqrt(-3)-1)/2"}
_TAP_BITS = 32
# Where p is small, one tap stands for as many digits as keep its norm below this.
_TAP_NORM = 1024


class LocalQuadraticIntegers(LocalisedRing):
    def __init__(self, symbol: str, a: int, b: int) -> None:
        self._symbol, self._trace = symbol, _TRACES[symbol]
        theta, pi = (QuadraticInteger.of(*pair, self._trace) for pair in ((0, 1), (a, b)))
        super().__init__(f"Z[{symbol}]", pi, int(pi.norm()), digit_length=1)
        self.symbols, self.closed_forms = {symbol: theta}, _CLOSED_FORMS
        self._theta_residue = -a * pow(b, -1, self.prime) % self.prime
        self.basis = [self.one, theta - self.integer(self._theta_residue)]
        self.tap_basis = [self.one, theta]
        self._units = [theta**k * sign for k in range(3) for sign in (1, -1)]
        self._tap_width = max(1, int(math.log(_TAP_NORM, self.prime)))

    def localised_at(self, pi: Integral) -> LocalisedRing:
        norm, text = pi.norm(), self.spell(pi)
        if norm > LARGEST_PRIME:
            raise InputError("the norm of π is past the limit of 2^31-1")
        if norm.is_prime():
            return quadratic_integers(self._symbol, int(pi.a), int(pi.b))
        p = min(int(factor) for factor, _ in norm.factor())
        # A prime of norm p that divides π is the gcd of p and θ − r, for a root r of θ's equation.
        roots = flint.nmod_poly([1, -self._trace, 1], p).roots()
        above = [self.integer(p).gcd(self.tap_basis[1] - self.integer(int(r))) for r, _ in roots]
        factor = next((prime for prime in above if not pi % prime), self.integer(p))
        if factor.norm() == norm:
            raise InputError(
                f"{text} is prime, but its norm {norm} is not, and only a π of prime norm is "
                f"supported, such as {self.spell(self.z)}"
            )
        factor *= self.normaliser(factor)
        raise InputError(f"{text} is not prime, as {self.spell(factor)} divides it")

    def spell(self, value: Integral) -> str:
        parts = enumerate((value.a, value.b))
        return join_terms(format_term(str(c), power, self._symbol) for power, c in parts if c)

    def coordinates(self, value: Integral) -> list[int]:
        return [int(value.a + value.b * self._theta_residue), int(value.b)]

    def tap_coordinates(self, taps: Any) -> Any:
        taps = taps.astype(np.int64, copy=False)
        b = (taps + 2 ** (_TAP_BITS - 1)) >> _TAP_BITS
        return np.array([taps - (b << _TAP_BITS), b])

    def integer(self, number: int) -> Integral:
        return QuadraticInteger.of(number, 0, self._trace)

    def taps(self, value: Integral) -> list[int]:
        if not value.b and abs(value.a) < self.prime:
            return [int(value.a)]
        # No tap may come before the valuation, or a node would read a frame that is not there yet.
        delay = self.valuation(value)
        unit = self.shift(value, -delay)
        return [0] * delay + self._pieces(unit, int(self.order(unit) / self._tap_width) + 1)

    def _pieces(self, value: Integral, count: int) -> list[int]:
        """`value` as `count` taps that stand `_tap_width` powers of z apart."""
        if count == 1:
            return [int(value.a + (value.b << _TAP_BITS))]
        half = count // 2
        high, low = divmod(value, self._power(half * self._tap_width))
        gap = [0] * (self._tap_width - 1)
        return self._pieces(low, half) + gap + self._pieces(high, count - half)

    def residue(self, value: Integral) -> int:
        return int((value.a + value.b * self._theta_residue) % self.prime)

    def order(self, value: Integral) -> float:
        return math.log(int(value.norm()), self.prime) if value else -math.inf

    def order_of_sum(self, orders: Sequence[float]) -> float:
        return log_of_sum(orders, math.sqrt(self.prime))

    def normaliser(self, denominator: Integral) -> Integral:
        def nearness_to_the_positive_axis(unit: Integral) -> tuple[int, int]:
            turned = denominator * unit
            return 2 * turned.a + self._trace * turned.b, turned.b

        return max(self._units, key=nearness_to_the_positive_axis)

    def small_fraction(
        self, series: Integral, precision: int, limit: float
    ) -> tuple[Integral, Integral]:
        """The shortest pair (n, q) with n ≡ q·series, by Lagrange's reduction of their lattice.

        Euclid's remainders fall too unevenly in the plane to be sure of stopping at that pair.
        """
        n, q = self.truncate(series, precision), self.one
        other_n, other_q = self._power(precision), self.zero
        while True:
            length = n.norm() + q.norm()
            quotient = (other_n * n.conjugate() + other_q * q.conjugate()).over(length)
            other_n, other_q = other_n - quotient * n, other_q - quotient * q
            if other_n.norm() + other_q.norm() >= length:
                return n, q
            n, q, other_n, other_q = other_n, other_q, n, q


@lru_cache(maxsize=32)
def quadratic_integers(symbol: str, a: int = 2, b: int = 1) -> LocalQuadraticIntegers:
    return LocalQuadraticIntegers(symbol, a, b)
