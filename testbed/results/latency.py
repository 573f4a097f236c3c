"""From times of emission and decoding to the figures of a paced run."""

from collections.abc import Mapping, Sequence

import numpy as np

from testbed.algebra.kernels import Array
from testbed.results.format import Latency, LatencyProfile, Pacing
from testbed.results.totals import Totals
from testbed.support.errors import listed
from testbed.support.units import counted, format_duration
from testbed.transport.counters import LinkCounts

_SHARES = [*(k / 50 for k in range(50)), 0.99, 0.995, 0.999, 1.0]
_TIME_BINS = 150


def latencies_ms(totals: Totals, sink: str) -> Array:
    """One for each message whose emission and decoding were both reported."""
    emitted, decoded = np.array(totals.emitted_at), np.array(totals.sinks[sink].decoded_at)
    count = min(len(emitted), len(decoded))
    samples: Array = (decoded[:count] - emitted[:count]) * 1000
    return samples


def _rounded(values: Array) -> list[float]:
    return [round(float(value), 3) for value in values]


def summarise(samples: Array, delay: int | None, pace: float, clock_error: float) -> Latency:
    least, p50, p90, p99, most = _rounded(np.quantile(samples, [0, 0.5, 0.9, 0.99, 1]))
    return Latency(
        p50=p50,
        p90=p90,
        p99=p99,
        min=least,
        max=most,
        expected=None if delay is None else round(delay * pace * 1000, 6),
        clock_error=round(clock_error * 1000, 3),
    )


def profile(samples: Array, pace: float) -> LatencyProfile:
    over_time = []
    for ticks in np.array_split(np.arange(len(samples)), min(_TIME_BINS, len(samples))):
        least, median, most = _rounded(np.quantile(samples[ticks], [0, 0.5, 1]))
        over_time.append((round(float(ticks.mean()) * pace, 6), least, median, most))
    quantiles = list(zip(_SHARES, _rounded(np.quantile(samples, _SHARES)), strict=True))
    return LatencyProfile(quantiles=quantiles, over_time=over_time)


def assess_pace(
    totals: Totals, pace: float, hosts: Sequence[str], links: Mapping[str, LinkCounts]
) -> Pacing:
    late = sum(totals.late)
    ran = max(late, *(host.ticks_done for host in totals.hosts))
    made_late = {name: link.late_frames - link.sent_late for name, link in links.items()}
    slow_links = sorted((n for n in made_late if made_late[n] > 0), key=lambda n: -made_late[n])
    records = zip(hosts, totals.hosts, strict=True)
    slow_hosts = [name for name, host in records if host.missed_deadlines]
    summary = f"The pace of {format_duration(pace)} per tick was "
    if not late:
        slow_hosts, slow_links = [], []
        summary += "kept: no tick was late."
    else:
        summary += f"not kept: {late:,} of {counted(ran, 'tick')} ended late."
        if slow_hosts or not slow_links:
            where = f" on {listed(slow_hosts)}" if slow_hosts and len(hosts) > 1 else ""
            summary += f" The machine could not keep up{where}."
        if slow_links:
            summary += f" Frames sent in time arrived late on {listed(slow_links, 5)}."
    return Pacing(
        pace_ms=round(pace * 1000, 6),
        late_ticks=late,
        kept=not late,
        slow_hosts=slow_hosts,
        slow_links=slow_links,
        summary=summary,
    )
