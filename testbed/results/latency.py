"""A sink's latencies, from the moment each message was due at the source to its decoding."""

import math

from testbed.results.format import Latency, LatencyProfile, Spread
from testbed.results.histogram import Histogram
from testbed.scenario.schedule import Schedule

# Tails are drawn on a logarithmic scale, so each tenth of the tail gets as many steps as the last.
_TAIL_SHARES = {round(1 - k / 10**power, 6) for power in range(2, 6) for k in range(1, 11)}
_SHARES = sorted({*(k / 50 for k in range(50)), *_TAIL_SHARES, 1.0})
_MOST_PERIODS = 200
# A period's median is only drawn, and finer counts for so many would take tens of megabytes.
_PERIOD_DIGITS = 3
_MOST_OVERDUE_SAMPLES = 10_000


def spread(histogram: Histogram) -> Spread | None:
    if not histogram.count:
        return None
    p50, p99, most = histogram.quantiles_ms([0.5, 0.99, 1])
    return Spread(p50=p50, p99=p99, max=most)


class LatencyLog:
    """A histogram of the run, and one of each period. Periods double as the run goes on."""

    def __init__(self) -> None:
        self._whole, self._periods = Histogram(), dict[int, Histogram]()
        self._period_ticks = 1
        self.overdue = 0

    def __bool__(self) -> bool:
        return bool(self._periods)

    def add(self, tick: int, seconds: float, times: int = 1) -> None:
        while tick >= _MOST_PERIODS * self._period_ticks:
            self._period_ticks *= 2
            halves, self._periods = self._periods, {}
            for number, half in halves.items():
                self._periods.setdefault(number // 2, Histogram(_PERIOD_DIGITS)).merge(half)
        number = tick // self._period_ticks
        if number not in self._periods:
            self._periods[number] = Histogram(_PERIOD_DIGITS)
        self._periods[number].add(seconds, times)
        self._whole.add(seconds, times)

    def add_overdue(self, messages: range, schedule: Schedule, pace: float, end: float) -> None:
        """Messages that never came count with the age that they had reached at the `end`."""
        self.overdue += len(messages)
        step = max(1, math.ceil(len(messages) / _MOST_OVERDUE_SAMPLES))
        for message in messages[::step]:
            tick = schedule.tick_of(message)
            self.add(tick, end - tick * pace, min(step, messages.stop - message))

    def summary(self, delay: int | None, pace: float, clock_error: float) -> Latency:
        least, p50, p90, p99, most = self._whole.quantiles_ms([0, 0.5, 0.9, 0.99, 1])
        return Latency(
            p50=p50,
            p90=p90,
            p99=p99,
            min=least,
            max=most,
            expected=None if delay is None else round(delay * pace * 1000, 6),
            clock_error=round(clock_error * 1000, 3),
            overdue=self.overdue,
        )

    def profile(self, pace: float) -> LatencyProfile:
        over_time = []
        for number, period in sorted(self._periods.items()):
            middle = (number + 0.5) * self._period_ticks - 0.5
            least, median, most = period.quantiles_ms([0, 0.5, 1])
            over_time.append((round(middle * pace, 6), least, median, most))
        quantiles = list(zip(_SHARES, self._whole.quantiles_ms(_SHARES), strict=True))
        return LatencyProfile(quantiles=quantiles, over_time=over_time)
