"""From what a user writes, such as `GF(2^8)`, `gf256` or `Z_(3)`, to a ring."""

import re
from collections.abc import Sequence
from functools import lru_cache

import flint

from testbed.algebra.expressions import plain_notation
from testbed.algebra.rings import LocalIntegers, PowerSeriesRing, Ring
from testbed.support.errors import InputError, quoted

LARGEST_PRIME = 2**31 - 1
LARGEST_EXTENSION_FIELD = 2**16
LARGEST_DIGIT = 2**63 - 1

_NAME = re.compile(r"(gf|f|𝔽|z|ℤ)_?(\(*)([0-9]{1,12})(?:\^([0-9]{1,2}))?(\)*)")
_power_series = lru_cache(maxsize=32)(PowerSeriesRing)
_local_integers = lru_cache(maxsize=32)(LocalIntegers)


def parse_ring(name: object, digits: Sequence[object] | None = None) -> Ring:
    text = plain_notation(name[:100]).lower() if isinstance(name, str) else ""
    match = _NAME.fullmatch("".join(text.split()))
    if not match or len(match[2]) != len(match[5]):
        raise InputError(f"unknown ring {quoted(name)}; write it like GF(2), GF(2^8) or Z(3)")
    size = int(match[3]) ** int(match[4] or 1)
    if size > LARGEST_PRIME:
        raise InputError(
            f"the ring {quoted(name)} is too large: p goes up to 2^31-1, and GF(p^m) up to 2^16"
        )
    factors = [(int(p), int(m)) for p, m in flint.fmpz(size).factor()] if size > 1 else []
    if match[1] in "zℤ":
        if factors != [(size, 1)]:
            raise InputError(f"there is no ring {quoted(name)}: {size} is not a prime")
        return _local_integers(size, None if digits is None else _representatives(digits, size))
    if digits is not None:
        raise InputError("digits can be chosen only for Z(p); a field's digits are its elements")
    if len(factors) != 1:
        raise InputError(f"there is no field {quoted(name)}: {size} is not a power of a prime")
    if factors[0][1] > 1 and size > LARGEST_EXTENSION_FIELD:
        raise InputError(f"the ring {quoted(name)} is too large: GF(p^m) goes up to 2^16 elements")
    return _power_series(*factors[0])


def _representatives(digits: Sequence[object], prime: int) -> tuple[int, ...]:
    by_residue: dict[int, int] = {}
    for digit in digits:
        if isinstance(digit, bool) or not isinstance(digit, int) or abs(digit) > LARGEST_DIGIT:
            raise InputError(f"digits must be integers of at most 64 bits, not {quoted(digit)}")
        if digit % prime in by_residue:
            raise InputError(
                f"digits {by_residue[digit % prime]} and {digit} are equal modulo {prime}"
            )
        by_residue[digit % prime] = digit
    if len(by_residue) != prime:
        raise InputError(f"digits must list {prime} integers, one for each residue modulo {prime}")
    if by_residue[0] != 0:
        raise InputError("digits must include 0")
    return tuple(by_residue[residue] for residue in range(prime))
