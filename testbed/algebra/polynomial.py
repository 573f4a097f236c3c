"""GF(p)[x](π): polynomials localised at an irreducible π. The digits are those of lower degree."""

import math
from functools import lru_cache

import flint

from testbed.algebra.localised import LocalisedRing
from testbed.algebra.rings import Integral, format_term, join_terms, signed_base
from testbed.support.errors import InputError

_LARGEST_SIZE = 2**32


class LocalPolynomials(LocalisedRing):
    def __init__(self, prime: int, coefficients: tuple[int, ...]) -> None:
        x, pi = flint.nmod_poly([0, 1], prime), flint.nmod_poly(list(coefficients), prime)
        super().__init__(f"GF({prime})[x]", pi, prime, digit_length=pi.degree())
        self.symbols = {"x": x}
        self.tap_basis = [x**k for k in range(pi.degree())]
        self.basis = [*self.tap_basis, *(pi * power for power in self.tap_basis[:-1])]

    def localised_at(self, pi: Integral) -> LocalisedRing:
        if self.prime ** pi.degree() > _LARGEST_SIZE:
            raise InputError(f"it has {self.prime}^{pi.degree()} digits, past the limit of 2^32")
        factor = min((factor for factor, _ in pi.factor()[1]), key=len)
        if factor.degree() < pi.degree():
            raise InputError(
                f"{self.spell(pi)} is not irreducible, as {self.spell(factor)} divides it"
            )
        return polynomials(self.prime, tuple(map(int, pi.coeffs())))

    def spell(self, value: Integral) -> str:
        terms = [format_term(str(c), k, "x") for k, c in enumerate(value.coeffs()) if c != 0]
        return join_terms(reversed(terms))

    def coordinates(self, value: Integral) -> list[int]:
        carry, digit = divmod(value, self.z)
        places = range(self.digit_length)
        return [*(int(digit[k]) for k in places), *(int(carry[k]) for k in places[:-1])]

    def integer(self, number: int) -> Integral:
        return flint.nmod_poly(signed_base(number, self.prime), self.prime)

    def taps(self, value: Integral) -> list[int]:
        return self.digits(value, value.degree() // self.digit_length + 1)

    def residue(self, value: Integral) -> int:
        return sum(int(c) * self.prime**k for k, c in enumerate((value % self.z).coeffs()))

    def order(self, value: Integral) -> float:
        return value.degree() / self.digit_length if value else -math.inf

    def normaliser(self, denominator: Integral) -> Integral:
        return self.one * (1 / denominator.leading_coefficient())


@lru_cache(maxsize=32)
def polynomials(prime: int, coefficients: tuple[int, ...] = (0, 1)) -> LocalPolynomials:
    return LocalPolynomials(prime, coefficients)
