"""Telling a pause of this process, as after Ctrl-Z, from others' silence."""

import math

# The clock is read far more often than this, so a longer gap means that the process did not run.
_LONGEST_STEP = 0.25


class AwakeClock:
    """Counts the time in which this process could have heard others."""

    def __init__(self, now: float, long_pause: float) -> None:
        self._read_at, self._long_pause = now, max(long_pause, _LONGEST_STEP)
        self._awake, self._resumed_at = 0.0, -math.inf
        self.last_pause = 0.0
        """The length of the latest long pause."""

    def read(self, now: float) -> float:
        gap, self._read_at = now - self._read_at, now
        self._awake += min(gap, _LONGEST_STEP)
        if gap > self._long_pause:
            self.last_pause, self._resumed_at = gap, self._awake
        return self._awake

    def was_paused_within(self, seconds: float, now: float) -> bool:
        return self.read(now) - self._resumed_at < seconds
