"""The offset of a peer's clock, with a bound on its error that holds whatever the route."""

from math import inf

# Two crystal oscillators, each within 100 parts per million.
DRIFT = 200e-6


class ClockEstimate:
    def __init__(self) -> None:
        self.offset = 0.0
        """Add this to the local clock to get the peer's."""
        self._error = inf
        self._taken_at = 0.0

    def error(self, now: float) -> float:
        return self._error + DRIFT * abs(now - self._taken_at)

    def sample(self, asked_at: float, peer_clock: float, now: float) -> None:
        """The peer read its clock at some moment between `asked_at` and `now`."""
        offset, error = peer_clock - (asked_at + now) / 2, (now - asked_at) / 2
        has_jumped = abs(offset - self.offset) > error + self.error(now)
        if error + DRIFT * (now - asked_at) <= self.error(now) or has_jumped:
            self.offset, self._error, self._taken_at = offset, error, asked_at
