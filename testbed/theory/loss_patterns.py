"""`--survive N,B,T`: the patterns of loss that a guarantee speaks of."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, TypeAlias

from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.support.progress import advance

LostPackets: TypeAlias = tuple[int, ...]
"""Their ticks, in rising order."""

LONGEST_WAIT = 255
MOST_PATTERNS = 100_000


class LossBudget(NamedTuple):
    """Any `wait` + 1 ticks may lose up to `burst` packets in a row, or any `scattered`."""

    scattered: int
    burst: int
    wait: int

    @classmethod
    def of(cls, written: object) -> "LossBudget":
        """From "N,B,T", or from the three numbers."""
        parts = written.strip("()[] ").split(",") if isinstance(written, str) else written
        if not isinstance(parts, list | tuple) or len(parts) != 3:
            raise InputError(f"it takes N,B,T, such as 2,3,5, not {quoted(written)}")
        n, b, t = (_as_number(part) for part in parts)
        scattered = limits.whole_number(n, "N", 1, LONGEST_WAIT)
        burst = limits.whole_number(b, "B, which is at least N,", scattered, LONGEST_WAIT)
        return cls(scattered, burst, limits.whole_number(t, "T", 0, LONGEST_WAIT))

    def __str__(self) -> str:
        return ",".join(map(str, self))

    def patterns(self, ticks: int) -> list[LostPackets]:
        """All that lie within the first so many ticks, from the empty one to the largest."""
        found: list[LostPackets] = [()]
        # Each is a shorter one with a later loss, so the list grows while it is read.
        for done, pattern in enumerate(found):
            advance("patterns of loss listed", done, len(found))
            found += ((*pattern, tick) for tick in self._next_losses(pattern, ticks))
            check_count(len(found))
        return found

    def _next_losses(self, pattern: LostPackets, ticks: int) -> Iterator[int]:
        """Only the window that ends at the new loss can forbid it."""
        following = pattern[-1] + 1 if pattern else 0
        is_spent = len(pattern) >= self.scattered
        free = max(following, pattern[-self.scattered] + self.wait + 1) if is_spent else following
        recent = [tick for tick in pattern[-self.wait - 1 :] if tick >= following - self.wait]
        is_burst = bool(recent) and len(recent) == following - recent[0] < self.burst
        lengthens = is_burst and following < min(free, ticks)
        return chain([following] if lengthens else [], range(free, ticks))


def _as_number(part: object) -> object:
    is_digits = isinstance(part, str) and part.strip().isdecimal() and len(part) < 20
    return int(str(part)) if is_digits else part


def maximal(patterns: list[LostPackets]) -> list[LostPackets]:
    """Those to which no one loss can be added."""
    covered: set[LostPackets] = set()
    for done, pattern in enumerate(patterns):
        advance("patterns of loss compared", done, len(patterns))
        covered.update(pattern[:k] + pattern[k + 1 :] for k in range(len(pattern)))
    return [pattern for pattern in patterns if pattern not in covered]


def check_count(patterns: int) -> None:
    if patterns > MOST_PATTERNS:
        raise InputError(
            f"--survive: a proof would take more than {MOST_PATTERNS:,} patterns of loss, which is "
            "the limit, and a sample would prove nothing; lower N or T, or ask about fewer sinks"
        )
