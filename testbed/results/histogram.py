"""Durations counted in bounded memory, however many there are."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate


class Histogram:
    """Counts by microseconds to a few significant digits, rounded up so that nothing is flattered.

    The least and the greatest are kept exactly.
    """

    def __init__(self, digits: int = 4) -> None:
        self._digits, self._exact_below = digits, 10**digits
        self._counts = Counter[int]()
        self._least, self._most = math.inf, -math.inf
        self.count = 0

    def add(self, seconds: float, times: int = 1) -> None:
        exact = key = round(seconds * 1e6)
        if exact >= self._exact_below:
            key += -exact % 10 ** (len(str(exact)) - self._digits)
        self._counts[key] += times
        self.count += times
        if exact < self._least:
            self._least = exact
        if exact > self._most:
            self._most = exact

    def merge(self, other: "Histogram") -> None:
        self._counts.update(other._counts)
        self.count += other.count
        self._least, self._most = min(self._least, other._least), max(self._most, other._most)

    def quantiles_ms(self, shares: Iterable[float]) -> list[float]:
        found = quantiles(self._counts, shares := list(shares))
        pairs = zip(shares, found, strict=True)
        return [(min(key, self._most) if share else self._least) / 1000 for share, key in pairs]


def quantiles(counts: Counter[int], shares: Iterable[float]) -> list[int]:
    """For each share, the least value that at least that share of the counted ones stay within."""
    values = sorted(counts)
    within = list(accumulate(counts[value] for value in values))
    return [values[bisect_left(within, round(share * within[-1], 6))] for share in shares]
