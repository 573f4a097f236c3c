"""The localised rings from their definitions, in SymPy's fields, with nothing of the product's."""

import re

import sympy
from sympy.polys.agca.extensions import FiniteExtension


class PlainRing:
    def read(self, text):
        python = re.sub(r"(?<![\^\d])\d+", r"integer(\g<0>)", str(text)).replace("^", "**")
        return eval(python, {"integer": self.integer, **self.symbols})

    def digits(self, value, count):
        digits = []
        for _ in range(count):
            digits.append(self.residue(value))
            value = (value - self.integer(digits[-1])) / self.symbols["z"]
        return digits

    def from_digits(self, digits):
        value = self.integer(0)
        for digit in reversed(digits):
            value = value * self.symbols["z"] + self.integer(digit)
        return value


class PlainQuadratic(PlainRing):
    def __init__(self, symbol, pi):
        t = sympy.Symbol("t")
        self._equation = sympy.Poly(t**2 + 1 if symbol == "i" else t**2 + t + 1, domain=sympy.QQ)
        field = FiniteExtension(self._equation)
        self.integer, self.symbols = field.convert, {symbol: field.generator}
        self.symbols["z"] = self.read(pi)
        b, a = map(int, self.symbols["z"].rep.to_list())
        self._p = a * a + b * b - a * b * (symbol == "w")
        self._theta = -a * pow(b, -1, self._p)
        self._conjugate = self.integer(self._p) / self.symbols["z"]

    def residue(self, value):
        # A power of π's conjugate, which is a unit, clears p from the denominators.
        if any(c.denominator % self._p == 0 for c in value.rep.to_list()):
            scale = pow(self.residue(self._conjugate), -1, self._p)
            return self.residue(value * self._conjugate) * scale % self._p
        terms = enumerate(reversed(value.rep.to_list()))
        parts = (c.numerator * pow(c.denominator, -1, self._p) * self._theta**k for k, c in terms)
        return int(sum(parts) % self._p)


class PlainPolynomials(PlainRing):
    def __init__(self, p, pi):
        self._field, x = sympy.field("x", sympy.GF(p))
        self._p, self.symbols = p, {"x": x}
        self.symbols["z"] = self.read(pi)

    def integer(self, number):
        places = sympy.ntheory.digits(number, self._p)[1:]
        return self._field(self._field.ring.from_list(places))

    def residue(self, value):
        pi = self.symbols["z"].numer
        inverse, _, _ = value.denom.gcdex(pi)
        terms = (value.numer * inverse % pi).terms()
        return sum(int(c) % self._p * self._p**k for (k,), c in terms)


def plain_ring(name):
    base, symbol, pi = re.fullmatch(r"(.+)\[(.)\]\((.+)\)", name).groups()
    return PlainQuadratic(symbol, pi) if base == "Z" else PlainPolynomials(int(base[3:-1]), pi)


def edge_digits(scenario, messages):
    """The digits on every edge, by substitution over the field of fractions."""
    ring = plain_ring(scenario.ring)
    zero, one, z = ring.integer(0), ring.integer(1), ring.symbols["z"]
    equations = {
        edge.name: {d: ring.read(k) * z**edge.delay for d, k in edge.mix.items()}
        for edge in scenario.edges
    }
    for name, equation in equations.items():
        loop = one - equation.pop(name, zero)
        equation.update({d: k / loop for d, k in equation.items()})
        for other in equations.values():
            factor = other.pop(name, zero)
            other.update(
                {d: other.get(d, zero) + factor * k for d, k in equation.items() if factor}
            )
    sent = {f"m{i}": ring.from_digits(row) for i, row in enumerate(zip(*messages, strict=True))}
    return {
        name: ring.digits(sum((k * sent[d] for d, k in equation.items()), zero), len(messages))
        for name, equation in equations.items()
    }
