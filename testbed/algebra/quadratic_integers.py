"""The numbers a + b·θ, where θ² = trace·θ − 1: θ is i for trace 0, and w for trace −1.

Division rounds each coordinate to the nearest integer. That leaves a remainder of smaller norm,
and the same one for all numbers of a residue class.
"""

from typing import Any

import flint

# The leading bits that settle a quotient in Euclid's algorithm well enough.
_LEADING_BITS = 64


class QuadraticInteger:
    __slots__ = ("a", "b", "trace")

    def __init__(self, a: Any, b: Any, trace: int) -> None:
        self.a, self.b, self.trace = a, b, trace

    @classmethod
    def of(cls, a: int, b: int, trace: int) -> "QuadraticInteger":
        """FLINT's integers multiply and divide long numbers much faster than Python's."""
        return cls(flint.fmpz(a), flint.fmpz(b), trace)

    def __bool__(self) -> bool:
        return bool(self.a or self.b)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuadraticInteger) and self.a == other.a and self.b == other.b

    def __neg__(self) -> "QuadraticInteger":
        return QuadraticInteger(-self.a, -self.b, self.trace)

    def __add__(self, other: "QuadraticInteger") -> "QuadraticInteger":
        return QuadraticInteger(self.a + other.a, self.b + other.b, self.trace)

    def __sub__(self, other: "QuadraticInteger") -> "QuadraticInteger":
        return QuadraticInteger(self.a - other.a, self.b - other.b, self.trace)

    def __mul__(self, other: "QuadraticInteger | int") -> "QuadraticInteger":
        if isinstance(other, int):
            return QuadraticInteger(self.a * other, self.b * other, self.trace)
        square, mixed = self.b * other.b, self.a * other.b + self.b * other.a
        return QuadraticInteger(self.a * other.a - square, mixed + square * self.trace, self.trace)

    def __pow__(self, exponent: int) -> "QuadraticInteger":
        if not exponent:
            return self.of(1, 0, self.trace)
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def conjugate(self) -> "QuadraticInteger":
        return QuadraticInteger(self.a + self.b * self.trace, -self.b, self.trace)

    def norm(self) -> Any:
        return self.a * (self.a + self.b * self.trace) + self.b * self.b

    def over(self, divisor: Any) -> "QuadraticInteger":
        """The rounded quotient by a positive ordinary integer."""
        half = divisor // 2
        return QuadraticInteger((self.a + half) // divisor, (self.b + half) // divisor, self.trace)

    def __floordiv__(self, other: "QuadraticInteger") -> "QuadraticInteger":
        return (self * other.conjugate()).over(other.norm())

    def __mod__(self, other: "QuadraticInteger") -> "QuadraticInteger":
        return self - self // other * other

    def __divmod__(
        self, other: "QuadraticInteger"
    ) -> tuple["QuadraticInteger", "QuadraticInteger"]:
        quotient = self // other
        return quotient, self - quotient * other

    def __rshift__(self, bits: int) -> "QuadraticInteger":
        return QuadraticInteger(self.a >> bits, self.b >> bits, self.trace)

    def gcd(self, other: "QuadraticInteger") -> "QuadraticInteger":
        # The gcd divides both norms. FLINT finds their gcd at once, and it is most often small.
        multiple = self.of(self.norm().gcd(other.norm()), 0, self.trace)
        return _euclid(other, _euclid(self, multiple))


def _euclid(first: QuadraticInteger, second: QuadraticInteger) -> QuadraticInteger:
    while second:
        unread = max(0, max(second.a.bit_length(), second.b.bit_length()) - _LEADING_BITS)
        first, second = second, first - (first >> unread) // (second >> unread) * second
    return first
