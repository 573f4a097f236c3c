"""What the edges to one peer share: an estimate of the round trip, and a congestion window."""

ACK_DELAY = 0.002
_FIRST_TIMEOUT = 0.05
_LEAST_TIMEOUT = 0.008
_TIMER_GRAIN = 0.002
# The timer never backs off further than this, so that a healed link is found again soon.
_BACKOFF_CEILING = 0.25
_BACKOFF = 1.5
# The least window fits Linux's default socket buffer even when a datagram carries little.
_LEAST_WINDOW = 48 * 1024
_LARGEST_WINDOW = 4 * 2**20
_WINDOW_GROWTH = 4800


class Path:
    def __init__(self) -> None:
        self.round_trip: float | None = None
        self._variation = 0.0
        self._timeout = _FIRST_TIMEOUT
        self.window = self._least_window = float(_LEAST_WINDOW)
        self.in_flight = 0
        self._last_cut = float("-inf")

    def measure(self, sample: float) -> None:
        """Smooth as RFC 6298 does."""
        if self.round_trip is None:
            self.round_trip, self._variation = sample, sample / 2
        else:
            self._variation += (abs(sample - self.round_trip) - self._variation) / 4
            self.round_trip += (sample - self.round_trip) / 8
        self._timeout = self.round_trip + max(4 * self._variation, _TIMER_GRAIN) + ACK_DELAY

    def reserve(self, size: float) -> None:
        """Keep the window open by this many more bytes, whatever is lost."""
        self._least_window += size
        self.window = max(self.window, self._least_window)

    def timeout(self, failures: int, emulated_round_trip: float) -> float:
        first = max(_LEAST_TIMEOUT, self._timeout + emulated_round_trip)
        if not failures:
            return first
        return min(first * _BACKOFF ** min(failures, 16), max(_BACKOFF_CEILING, first))

    def on_delivered(self, size: int) -> None:
        if 2 * self.in_flight >= self.window:
            grown = min(_LARGEST_WINDOW, self.window + _WINDOW_GROWTH * size / self.window)
            self.window = max(self.window, grown)
        self.in_flight -= size

    def on_lost(self, sent_at: float, now: float) -> None:
        # Losses from before the last cut belong to the congestion that caused it.
        if sent_at > self._last_cut:
            self.window, self._last_cut = max(self._least_window, 0.7 * self.window), now
