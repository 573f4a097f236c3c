"""The charts of a paced run, in wall-clock time."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from testbed.report.drawing import (
    BLUE,
    INK,
    LIGHT_BLUE,
    MOST_PANELS,
    ORANGE,
    Drawing,
    cut_note,
    leading,
    legend_above,
    new_figure,
    shortened,
)
from testbed.report.failures import mark_downtimes
from testbed.report.tails import latency_tail, tail_chart
from testbed.results.format import Latency, Result, SinkResult


def latency_charts(result: Result) -> list[Drawing]:
    timed = {name: s for name, s in result.sinks.items() if s.latency_ms and s.latency_profile}
    if not timed:
        return []
    tails = {name: latency_tail(sink) for name, sink in result.sinks.items()}
    slowest_first = sorted(timed, key=lambda name: tails[name].severity, reverse=True)
    shown = leading(timed, slowest_first, MOST_PANELS)
    note = "A sink on the source's host has no clock error."
    if any(sink.latency_ms and sink.latency_ms.overdue for sink in shown.values()):
        note += " A message that never came had the age that is drawn when the run ended."
    note += cut_note(len(shown), len(timed), "slowest sinks")
    return [
        _distribution(result, shown, note),
        tail_chart("latency-tail", tails, is_in_ticks=False),
        _over_time(result, shown, note),
    ]


def _mark_expected(
    latency: Latency, line: Callable[..., object], band: Callable[..., object]
) -> None:
    if (expected := latency.expected) is not None:
        line(expected, color=INK, ls="--", lw=1, label="δ × pace")
        ends = expected - latency.clock_error, expected + latency.clock_error
        band(*ends, color=ORANGE, alpha=0.3, lw=0, label="clock error")


def _distribution(result: Result, sinks: Mapping[str, SinkResult], note: str) -> Drawing:
    figure = new_figure(0.95 + 1.25 * len(sinks))
    panels = figure.subplots(len(sinks), squeeze=False)[:, 0]
    for axes, (name, sink) in zip(panels, sinks.items(), strict=True):
        assert sink.latency_ms
        values, later = np.array(latency_tail(sink).later_than).T
        axes.plot([values[0], *values], [0, *(1 - later)], color=BLUE, label="measured")
        _mark_expected(sink.latency_ms, axes.axvline, axes.axvspan)
        axes.set(title=shortened(name, 40), ylim=(-0.05, 1.05))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.grid()
    panels[-1].set_xlabel("latency (wall-clock ms)")
    figure.supylabel("messages within", size=10)
    legend_above(figure, panels)
    is_scheduled = result.pacing and result.pacing.source_lag_ms
    start = "the time a message was due" if is_scheduled else "a message's emission"
    caption = f"From {start} to its decoding. {note}"
    if any(sink.messages_lost for sink in sinks.values()):
        caption += " Lost messages keep a curve below 100%."
    return Drawing("latency-distribution", "Latency distribution", caption, figure)


def _over_time(result: Result, sinks: Mapping[str, SinkResult], note: str) -> Drawing:
    figure = new_figure(1.25 + 1.25 * len(sinks))
    panels = figure.subplots(len(sinks), squeeze=False, sharex=True)[:, 0]
    for axes, (name, sink) in zip(panels, sinks.items(), strict=True):
        assert sink.latency_ms and sink.latency_profile
        seconds, least, median, most = np.array(sink.latency_profile.over_time).reshape(-1, 4).T
        axes.fill_between(seconds, least, most, color=LIGHT_BLUE, lw=0, label="range")
        axes.plot(
            seconds, median, color=BLUE, lw=1, marker="." * (len(seconds) < 3), label="median"
        )
        _mark_expected(sink.latency_ms, axes.axhline, axes.axhspan)
        axes.set_title(shortened(name, 40))
        axes.grid()
    mark_downtimes(list(panels), result, per_tick=result.settings.pace or 0)
    panels[-1].set_xlabel("time into the run (wall-clock s)")
    figure.supylabel("latency (wall-clock ms)", size=10)
    legend_above(figure, panels)
    if any(sink.messages_lost for sink in sinks.values()):
        note += " Lost messages have no latency; the chart of delay over time marks them."
    return Drawing("latency-over-time", "Latency over time", note, figure)
