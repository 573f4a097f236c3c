"""The failures that a run was given, marked on its charts over time."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from testbed.results.format import Result
from testbed.views.charts.drawing import GREY, INK, shortened

_MOST_NAMED = 4
_LINE_POINTS = 9


class Downtime(NamedTuple):
    name: str
    start: float
    stop: float
    """In ticks."""


def downtimes(result: Result) -> list[Downtime]:
    settings, found = result.settings, []
    for failure in settings.repair.failures if settings.repair else ():
        stop = result.total_ticks if failure.ticks is None else failure.tick + failure.ticks
        found.append(Downtime(failure.edge, failure.tick, stop))
    everywhere = settings.faults.outage
    outages = [("outage", everywhere)] + [
        (edge, faults.outage)
        for edge, faults in settings.edge_faults.items()
        if faults.outage != everywhere
    ]
    for name, outage in outages:
        if outage and settings.pace:
            start, length = outage
            found.append(Downtime(name, start / settings.pace, (start + length) / settings.pace))
    return found


def mark_downtimes(panels: Sequence[Axes], result: Result, per_tick: float = 1) -> None:
    """`per_tick` is a tick in the units of the panels' shared x axis, whose range is kept."""
    top = panels[0]
    first, last = top.get_xlim()
    shown = sorted(
        (start * per_tick, min(last, stop * per_tick), name)
        for name, start, stop in downtimes(result)
        if start * per_tick < last
    )
    for axes in panels:
        for start, stop, _ in shown:
            axes.axvspan(start, stop, color=GREY, alpha=0.15, lw=0, label="link down", zorder=0)
            axes.axvline(start, color=GREY, lw=0.8)
    top.set_xlim(first, last)
    if not 0 < len(shown) <= _MOST_NAMED:
        return
    # Names stand above the first panel, on two lines in turn so that neighbours do not collide.
    top.set_title(top.get_title("left"), pad=6 + _LINE_POINTS * min(2, len(shown)))
    for place, (start, _, name) in enumerate(shown):
        top.annotate(
            shortened(name),
            (start, 1),
            (0, 3 + _LINE_POINTS * (place % 2)),
            xycoords=top.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            size=8,
            color=INK,
        )
