"""Which frames are lost. The frame of edge e for tick t is the coefficient of z^t in y_e."""

import heapq
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Spell: TypeAlias = tuple[int, int]
"""Ticks in a row: the first, and the one after the last."""

_TICKS_AT_ONCE = 2**16


class LostTicks:
    """The ticks at which one edge loses its frame. A dead link takes no more room than one loss."""

    def __init__(self, spells: Iterable[Spell] = ()) -> None:
        self._starts, self._stops = array("q"), array("q")
        for spell in sorted(spells):
            self.add(*spell)

    @classmethod
    def at(cls, ticks: NDArray[np.int64]) -> "LostTicks":
        """From single ticks in any order, of which there may be many millions."""
        lost = cls()
        if np.any(ticks[1:] < ticks[:-1]):
            ticks = np.sort(ticks)
        for first in range(0, len(ticks), _TICKS_AT_ONCE):
            part = ticks[first : first + _TICKS_AT_ONCE]
            gaps = np.flatnonzero(np.diff(part) > 1)
            starts, stops = part[gaps + 1], np.append(part[gaps], part[-1]) + 1
            # Only the first spell can join one that is there.
            lost.add(int(part[0]), int(stops[0]))
            lost._starts.frombytes(starts.tobytes())
            lost._stops.frombytes(stops[1:].tobytes())
        return lost

    @classmethod
    def from_bytes(cls, data: bytes) -> "LostTicks":
        lost = cls()
        starts, stops = np.frombuffer(data, "<i8").astype(np.int64).reshape(2, -1)
        lost._starts.frombytes(starts.tobytes())
        lost._stops.frombytes(stops.tobytes())
        return lost

    def __bytes__(self) -> bytes:
        """For a plan that travels, where a list of spells would take ten times the room."""
        return np.asarray(self._starts + self._stops, "<i8").tobytes()

    def add(self, start: int, stop: int) -> None:
        """Spells must be added in the order of their starts."""
        if self._stops and start <= self._stops[-1]:
            self._stops[-1] = max(stop, self._stops[-1])
        else:
            self._starts.append(start)
            self._stops.append(stop)

    def spells(self, start: int = 0, stop: int = 2**63 - 1) -> Iterator[Spell]:
        """As far as they lie from `start` up to `stop`."""
        for k in range(bisect_right(self._stops, start), bisect_left(self._starts, stop)):
            yield max(start, self._starts[k]), min(stop, self._stops[k])

    def __or__(self, other: "LostTicks") -> "LostTicks":
        if not (self and other):
            return self or other
        union = LostTicks()
        for spell in heapq.merge(self.spells(), other.spells()):
            union.add(*spell)
        return union

    def __contains__(self, tick: int) -> bool:
        place = bisect_right(self._stops, tick)
        return place < len(self._starts) and self._starts[place] <= tick

    def __bool__(self) -> bool:
        return bool(self._starts)

    def count(self, start: int = 0, stop: int = 2**63 - 1) -> int:
        return self.counts_between([start, max(start, stop)])[0]

    def counts_between(self, bounds: Sequence[int]) -> list[int]:
        starts, stops = np.array(self._starts, np.int64), np.array(self._stops, np.int64)
        whole = starts.searchsorted(bounds)
        in_spells = np.append(0, (stops - starts).cumsum())[whole]
        beyond = np.maximum(0, np.append(0, stops)[whole] - bounds)
        return list(np.diff(in_spells - beyond).tolist())

    def ticks(self) -> Iterator[int]:
        return (tick for spell in self.spells() for tick in range(*spell))
