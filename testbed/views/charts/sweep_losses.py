"""Tail delay and share lost against loss, with a curve for each of the other settings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Transform, offset_copy
from msgspec.structs import astuple

from testbed.loss.chains import chain_of
from testbed.sweep.repairs import RepairSummary
from testbed.sweep.summary import CellSummary, labels
from testbed.views.charts.drawing import (
    CURVES,
    PALE,
    Drawing,
    name_curves,
    new_figure,
    percent_label,
)

Curves: TypeAlias = Mapping[str, Mapping[float, RepairSummary]]
_Point: TypeAlias = Sequence[float]
"""A value, and the ends of its interval."""

_DODGE_POINTS = 3
_RANGE_FOR_LOG_SCALE = 30


def curves_over_loss(cells: Sequence[CellSummary]) -> Curves:
    curves: dict[str, dict[float, RepairSummary]] = {}
    for label, cell in zip(labels(cells, but="loss"), cells, strict=True):
        assert cell.repairs
        loss = cast(float | str, cell.settings["loss"] or 0.0)
        share = chain_of(loss).share
        # Two models may lose the same share, and are then told apart by name.
        is_taken = share in curves.get(label, ())
        curves.setdefault(f"{label}, {loss}" if is_taken else label, {})[share] = cell.repairs
    return {label: dict(sorted(curve.items())) for label, curve in curves.items()}


def _dodges(figure: Figure, axes: Axes, count: int) -> Iterator[Transform]:
    """Curves stand a little apart, so that their intervals do not cover each other."""
    for place in range(count):
        shift = _DODGE_POINTS * (place - (count - 1) / 2)
        yield offset_copy(axes.transData, figure, x=shift, units="points")


def _plot(curves: Mapping[str, Mapping[float, _Point]], label: str) -> tuple[Figure, Axes]:
    figure = new_figure(3 + 0.2 * len(curves))
    axes, lines = figure.subplots(), []
    dodges = _dodges(figure, axes, len(curves))
    for curve, (colour, dashes), dodge in zip(curves.values(), CURVES, dodges, strict=False):
        value, low, high = np.array(list(curve.values())).T
        axes.vlines(list(curve), low, high, color=colour, lw=1, transform=dodge)
        lines += axes.plot(list(curve), value, "o", ms=4, color=colour, ls=dashes, transform=dodge)
    losses = sorted({loss for curve in curves.values() for loss in curve})
    if 0 < losses[0] <= losses[-1] / _RANGE_FOR_LOG_SCALE:
        axes.set(xscale="log", xlim=(losses[0] / 1.4, losses[-1] * 1.4))
    else:
        margin = 0.06 * (losses[-1] - losses[0]) or 0.01
        axes.set_xlim(losses[0] - margin, losses[-1] + margin)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if len(losses) == 1:
        axes.set_xticks(losses)
    axes.xaxis.set_major_formatter(FuncFormatter(percent_label))
    axes.set(xlabel="frames lost on each edge", ylabel=label)
    axes.grid()
    name_curves(figure, lines, curves)
    return figure, axes


def tail_delay_chart(curves: Curves, number: int) -> Drawing:
    tails = {
        label: {loss: astuple(cell.p99) for loss, cell in curve.items()}
        for label, curve in curves.items()
    }
    ends = [delay for curve in tails.values() for point in curve.values() for delay in point]
    longest = max([1, *filter(None, ends)])
    ticks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(0, longest)
    never = ticks[-1] + ticks[1]
    points = {
        label: {loss: [never if d is None else d for d in point] for loss, point in curve.items()}
        for label, curve in tails.items()
    }
    figure, axes = _plot(points, "p99 of the delay (ticks)")
    caption = "Of all messages at all sinks, with 95% confidence intervals."
    if None in ends:
        axes.axhspan(never - ticks[1] / 3, never + ticks[1] / 3, color=PALE, lw=0, zorder=0)
        axes.set_yticks([*ticks, never], [*(f"{tick:,.0f}" for tick in ticks), "lost"])
        caption += " Where over 1% of the messages were lost, the p99 is among them."
    axes.set_ylim(0, never + ticks[1] / 3 if None in ends else ticks[-1] + ticks[1] / 5)
    return Drawing(f"tail-delay-{number}", "Tail delay against loss", caption, figure)


def share_lost_chart(curves: Curves, number: int) -> Drawing:
    shares = [cell.share_lost for curve in curves.values() for cell in curve.values()]
    least = min([0.1, *(share.low for share in shares if share.low)])
    decades = 10.0 ** np.arange(math.floor(math.log10(least)), 1)
    none = decades[0] / 5
    points = {
        label: {
            loss: astuple(cell.share_lost) if cell.share_lost.value else (none, none, none)
            for loss, cell in curve.items()
        }
        for label, curve in curves.items()
    }
    figure, axes = _plot(points, "messages lost")
    axes.set(yscale="log", ylim=(none / 1.5, 1.3))
    axes.axhspan(none / 1.5, none * 1.5, color=PALE, lw=0, zorder=0)
    axes.set_yticks([none, *decades], ["none", *map(percent_label, decades)])
    axes.set_yticks([], minor=True)
    caption = "Messages that were not decoded by their deadline, with 95% confidence intervals."
    if not all(share.value for share in shares):
        caption += " Where none was lost, the table gives the interval."
    return Drawing(f"share-lost-{number}", "Share lost against loss", caption, figure)
