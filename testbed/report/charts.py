"""The charts of a run. Each axis says whether it counts ticks or wall-clock time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from testbed.report.drawing import BLUE, GREY, INK, ORANGE, RED, Drawing, new_figure, shortened
from testbed.results.format import Result, SinkResult

Item = TypeVar("Item")

_MOST_ROWS = 30
_MOST_LINKS = 20
_MOST_PANELS = 5
_ROW_INCHES = 0.3
_BAR = "#a9cfe8"


def _first(items: Mapping[str, Item], order: Sequence[str], most: int) -> dict[str, Item]:
    """The `most` items that lead `order`, in their own order."""
    chosen = set(order[:most])
    return {name: item for name, item in items.items() if name in chosen}


def _cut_note(shown: int, total: int, which: str) -> str:
    return f" Only the {shown} {which} of {total:,} are drawn." if shown < total else ""


def _slowest(sinks: Mapping[str, SinkResult]) -> dict[str, SinkResult]:
    def urgency(name: str) -> tuple[bool, int]:
        return sinks[name].reason is None, -(sinks[name].measured_delay or 0)

    return _first(sinks, sorted(sinks, key=urgency), _MOST_ROWS)


def name_rows(axes: Axes, names: Sequence[str], label: str, longest: int = 24) -> None:
    axes.set_yticks(range(len(names)), [shortened(name, longest) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(label)
    axes.grid(axis="x")


def delay_chart(all_sinks: Mapping[str, SinkResult]) -> Drawing:
    sinks = _slowest(all_sinks)
    figure = new_figure(1.15 + _ROW_INCHES * len(sinks))
    axes, rows = figure.subplots(), range(len(sinks))
    values = [(s.measured_delay, s.optimal_delay, s.lower_bound) for s in sinks.values()]
    measured, optimal, bound = np.array(values, float).T
    largest = np.nanmax([1, *measured, *optimal, *bound])
    colours = [RED if sink.verdict == "mismatch" else _BAR for sink in sinks.values()]
    marks: list[Any] = [
        axes.barh(rows, np.nan_to_num(measured), 0.62, color=colours),
        *axes.plot(optimal, rows, "o", color=INK, ms=5, zorder=4, clip_on=False),
        *axes.plot(bound, rows, "|", color=ORANGE, ms=17, mew=2.5, clip_on=False),
    ]
    for row, sink in enumerate(sinks.values()):
        end = np.nanmax([0, *(np.nan if v is None else v for v in values[row])])
        words = [sink.measured_delay, sink.verdict if sink.reason else None]
        text = ", ".join(str(word) for word in words if word is not None)
        axes.annotate(text, (end, row), (7, 0), textcoords="offset points", va="center", size=9)
    axes.set_xlim(0, largest * (1.5 if any(s.reason for s in sinks.values()) else 1.15))
    name_rows(axes, list(sinks), "decoding delay (ticks)")
    names = ["measured", "code's optimum", "topology's bound"]
    figure.legend(
        marks, names, loc="outside upper center", ncols=3, handlelength=1, columnspacing=1.2
    )
    caption = "A bar that ends on its dot decodes as soon as this code allows."
    caption += _cut_note(len(sinks), len(all_sinks), "failed or slowest sinks")
    return Drawing("delays", "Measured against optimal delay", caption, figure)


def rank_chart(result: Result, rate: int) -> Drawing:
    sinks = _slowest(result.sinks)
    figure = new_figure(1.15 + _ROW_INCHES * len(sinks))
    axes = figure.subplots()
    last = max((tick for sink in sinks.values() for tick in sink.found_valuations), default=0)
    end = last + max(2, last // 6)
    for row, sink in enumerate(sinks.values()):
        ticks = [0, *sink.found_valuations, end]
        for rank, (start, stop) in enumerate(pairwise(ticks)):
            colour = BLUE if rank == rate else colormaps["Blues"](0.05 + 0.45 * rank / rate)
            axes.barh(row, stop - start, 0.72, left=start, color=colour)
            if stop - start > end / 28:
                ink = "white" if rank == rate else INK
                axes.text(
                    (start + stop) / 2, row, str(rank), ha="center", va="center", color=ink, size=9
                )
    axes.set_xlim(0, end)
    name_rows(axes, list(sinks), "time since the first message (ticks)")
    caption = (
        "The number of invariant factors that each sink had found in its own pilots. It can decode "
        f"from the tick at which that reaches the rate, {rate}."
    )
    caption += _cut_note(len(sinks), len(result.sinks), "failed or slowest sinks")
    return Drawing("rank", "How each sink's rank grew", caption, figure)


def latency_charts(result: Result) -> list[Drawing]:
    timed = {
        name: (sink.latency_ms, sink.latency_profile)
        for name, sink in result.sinks.items()
        if sink.latency_ms and sink.latency_profile
    }
    if not timed:
        return []
    shown = _first(timed, sorted(timed, key=lambda name: -timed[name][0].p99), _MOST_PANELS)
    spread, course = (new_figure(0.95 + 1.25 * len(shown)) for _ in range(2))
    across = spread.subplots(len(shown), squeeze=False)[:, 0]
    along = course.subplots(len(shown), squeeze=False, sharex=True)[:, 0]
    for left, right, (name, (latency, profile)) in zip(across, along, shown.items(), strict=True):
        shares, values = np.array(profile.quantiles).reshape(-1, 2).T
        left.plot(values, shares, color=BLUE, label="measured")
        left.yaxis.set_major_formatter(PercentFormatter(1))
        left.xaxis.set_major_locator(MaxNLocator(5))
        seconds, least, median, most = np.array(profile.over_time).reshape(-1, 4).T
        right.fill_between(seconds, least, most, color=_BAR, lw=0, label="range")
        right.plot(
            seconds, median, color=BLUE, lw=1, marker="." * (len(seconds) < 3), label="median"
        )
        for axes, line, band in (
            (left, left.axvline, left.axvspan),
            (right, right.axhline, right.axhspan),
        ):
            axes.set_title(shortened(name, 40))
            axes.grid()
            if (expected := latency.expected) is not None:
                line(expected, color=INK, ls="--", lw=1, label="δ × pace")
                error = latency.clock_error
                band(
                    expected - error,
                    expected + error,
                    color=ORANGE,
                    alpha=0.3,
                    lw=0,
                    label="clock error",
                )
    across[-1].set_xlabel("latency (wall-clock ms)")
    along[-1].set_xlabel("time into the run (wall-clock s)")
    spread.supylabel("messages within", size=10)
    course.supylabel("latency (wall-clock ms)", size=10)
    for figure, axes in ((spread, across[0]), (course, along[0])):
        handles, names = axes.get_legend_handles_labels()
        figure.legend(
            handles, names, loc="outside upper center", ncols=4, handlelength=1.4, columnspacing=1
        )
    note = "A sink on the source's host has no clock error."
    is_scheduled = result.pacing and result.pacing.source_lag_ms
    start = "the time a message was due" if is_scheduled else "a message's emission"
    if any(latency.overdue for latency, _ in shown.values()):
        note += " A message that never came counts with the age that it had at the end."
    note += _cut_note(len(shown), len(timed), "slowest sinks")
    return [
        Drawing(
            "latency-distribution",
            "Latency distribution",
            f"From {start} to its decoding. {note}",
            spread,
        ),
        Drawing("latency-over-time", "Latency over time", note, course),
    ]


def link_chart(result: Result) -> Drawing:
    def trouble(name: str) -> tuple[int, int, int]:
        link = result.links[name]
        return -link.late_frames, -link.lost, -link.retransmissions

    busy = {name: link for name, link in result.links.items() if link.frames}
    links = _first(busy, sorted(busy, key=trouble), _MOST_LINKS)
    panels: dict[str, list[float]] = {
        "loss (%)": [100 * k.lost / max(1, k.segments) for k in links.values()],
        "resent": [k.retransmissions for k in links.values()],
    }
    if result.pacing:
        panels["late frames"] = [k.late_frames for k in links.values()]
    figure = new_figure(0.8 + 0.22 * len(links))
    columns = figure.subplots(1, len(panels), sharey=True)
    for axes, (label, values), colour in zip(
        columns, panels.items(), (RED, GREY, ORANGE), strict=False
    ):
        axes.barh(range(len(links)), values, 0.62, color=colour)
        name_rows(axes, list(links), label)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.set_xlim(0, 1.05 * max(1, *values))
        if not any(values):
            axes.text(0.5, 0.5, "none", transform=axes.transAxes, ha="center", color=GREY)
    caption = "Loss is the share of an edge's segments whose first sending did not arrive."
    caption += "" if result.pacing else " No frame can be late, as the run was not paced."
    caption += _cut_note(len(links), len(busy), "worst edges")
    return Drawing("links", "Loss and retransmissions per link", caption, figure)
