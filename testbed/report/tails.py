"""Tails: the share of messages that took longer than each delay, on a logarithmic scale.

A lost message is later than any delay, so a curve levels off at the share lost.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate

from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from testbed.report.drawing import CURVES, Drawing, cut_note, leading, name_curves, new_figure
from testbed.results.delays import count_delays, in_order_runs
from testbed.results.format import (
    ForwardedTraffic,
    Latency,
    LatencyProfile,
    LiveTraffic,
    Result,
    SinkResult,
)

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Tail:
    later_than: list[tuple[float, float]]
    """Delays in rising order, each with the share of all messages that came later or never."""
    messages: int

    @property
    def share_lost(self) -> float:
        return self.later_than[-1][1] if self.later_than else 1.0

    def percentile(self, share: float) -> float | None:
        """None if that share of the messages never came."""
        within = (delay for delay, later in self.later_than if later <= 1 - share + _ROUNDING)
        return next(within, None)

    @property
    def severity(self) -> tuple[float, float]:
        p99 = self.percentile(0.99)
        return math.inf if p99 is None else p99, self.share_lost


def tail_of_runs(runs: Iterable[tuple[int, int | None]]) -> Tail:
    counts, lost = count_delays(runs)
    delays, total = sorted(counts), counts.total() + lost
    within = accumulate(counts[delay] for delay in delays)
    return Tail([(d, (total - n) / total) for d, n in zip(delays, within, strict=True)], total)


def resends(result: Result) -> bool:
    """A tick then waits for a lost frame, so in ticks the run would seem to pay nothing for it."""
    return result.settings.transport == "udp" and not result.recovery


def tick_tail(result: Result, sink: SinkResult, in_order: bool = False) -> Tail:
    runs, repair = sink.delay_runs, result.settings.repair
    if in_order and repair:
        runs = in_order_runs(runs, repair.deadline, repair.schedule)
    if sink.verdict == "undecodable":
        return Tail([], result.settings.ticks)
    return tail_of_runs([*runs, (sink.latency_ms.overdue if sink.latency_ms else 0, None)])


def latency_tail(sink: SinkResult) -> Tail:
    lost = sink.messages_lost or 0
    return _timed_tail(sink.latency_ms, sink.latency_profile, sink.messages_decoded, lost)


def forwarding_tail(traffic: LiveTraffic, sink: ForwardedTraffic) -> Tail:
    """A datagram that the source dropped counts as lost too."""
    missing = traffic.datagrams_dropped + sink.datagrams_lost
    return _timed_tail(sink.latency_ms, sink.latency_profile, sink.datagrams_out, missing)


def _timed_tail(
    latency: Latency | None, profile: LatencyProfile | None, came: int, lost: int
) -> Tail:
    """In milliseconds. A result keeps only some quantiles, and between them this errs upward."""
    if not (latency and profile):
        return Tail([], lost)
    overdue = latency.overdue
    timed = came + overdue
    later_than = {}
    for share, milliseconds in profile.quantiles:
        later = max(overdue, math.floor((1 - share) * timed + _ROUNDING))
        later_than[milliseconds] = (later + lost) / (timed + lost)
    return Tail(list(later_than.items()), timed + lost)


def percent_label(share: float, _position: object = None) -> str:
    return f"{100 * share:.10f}".rstrip("0").rstrip(".") + "%"


def rounded_percent(share: float) -> str:
    """To three significant digits, so that a small share never reads as zero."""
    return percent_label(float(f"{share:.3g}"))


def tail_chart(
    name: str, tails: Mapping[str, Tail], is_in_ticks: bool, note: str = "", item: str = "message"
) -> Drawing:
    tails = {label: tail for label, tail in tails.items() if tail.messages}
    worst_first = sorted(tails, key=lambda label: tails[label].severity, reverse=True)
    shown = leading(tails, worst_first, len(CURVES))
    figure = new_figure(2.9 + 0.2 * len(shown))
    axes, curves = figure.subplots(), []
    delays = [delay for tail in shown.values() for delay, _ in tail.later_than] or [0]
    margin = max(1, 0.08 * (max(delays) - min(delays)))
    first, last = max(-0.5, min(delays) - margin), max(delays) + margin
    floor = 0.5 / max([20, *(tail.messages for tail in shown.values())])
    for tail, (colour, dashes) in zip(shown.values(), CURVES, strict=False):
        steps, shares = zip((first, 1.0), *tail.later_than, (last, tail.share_lost), strict=True)
        # A share of zero has no place on this scale, so the curve leaves through the floor.
        heights = [share or floor / 10 for share in shares]
        curves += axes.step(steps, heights, where="post", color=colour, ls=dashes)
    axes.set(yscale="log", xlim=(first, last), ylim=(floor, 1.3), ylabel=f"{item}s later, or lost")
    axes.set_xlabel("delay (ticks)" if is_in_ticks else "latency (wall-clock ms)")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=is_in_ticks, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(LogLocator(numticks=15))
    axes.yaxis.set_major_formatter(FuncFormatter(percent_label))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid()
    name_curves(figure, curves, shown)
    caption = (
        f"The share of all {item}s that took longer. A lost {item} counts as later than any, so "
        f"a curve levels off at the share lost. {note}"
    ).strip() + cut_note(len(shown), len(tails), "worst curves")
    title = "The tail of the delay" if is_in_ticks else "The tail of the latency"
    return Drawing(name, title, caption, figure)
