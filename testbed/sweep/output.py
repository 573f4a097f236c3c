"""A sweep's tables, figures and report."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter
from msgspec.structs import astuple

from testbed.report.drawing import BLUE, PALETTE, Drawing, name_rows, new_figure, shortened, style
from testbed.report.page import render
from testbed.report.runs import export_files
from testbed.report.tables import Table
from testbed.results.provenance import versions
from testbed.support.writing import write_text
from testbed.sweep.grid import Cell, Grid
from testbed.sweep.summary import CellSummary, Summary, constant_settings, labelled

_CURVES = 6
_MOST_CHARTS = 12
_MOST_ROWS = 40
_COLOURS = [PALETTE[k] for k in (5, 1, 2, 6, 3, 7)]
_STYLES = ("-", "--", "-.", ":", "-", "--")


def _distribution_chart(cells: Mapping[str, CellSummary], number: int) -> Drawing:
    figure = new_figure(3 + 0.2 * len(cells))
    axes, curves = figure.subplots(), []
    delays = [delay for cell in cells.values() for delay in cell.within] or [0]
    first, last = min(delays) - 1, max(delays) + 1
    for cell, colour, dashes in zip(cells.values(), _COLOURS, _STYLES, strict=False):
        points = [(0.0, 0.0, 0.0), *map(astuple, cell.within.values())]
        share, low, high = np.array([*points, points[-1]]).T
        steps = [first, *cell.within, last]
        axes.fill_between(steps, low, high, step="post", color=colour, alpha=0.2, lw=0)
        curves += axes.step(steps, share, where="post", color=colour, ls=dashes)
    axes.set(xlabel="delay (ticks)", ylabel="sinks that decode within it", ylim=(0, 1.02))
    axes.set_xlim(first, last)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    # matplotlib leaves a label out of a legend if it starts with an underscore.
    figure.legend(curves, [" " + shortened(label, 52) for label in cells], loc="outside lower left")
    caption = "Bands are 95% confidence intervals. Undecodable sinks keep a curve below 100%."
    return Drawing(f"distribution-{number}", "Distribution of the optimal delay", caption, figure)


def _undecodable_chart(cells: Mapping[str, CellSummary]) -> Drawing:
    shown = dict(list(cells.items())[:_MOST_ROWS])
    figure = new_figure(0.9 + 0.3 * len(shown))
    axes = figure.subplots()
    share, low, high = 100 * np.array([astuple(c.undecodable_codes) for c in shown.values()]).T
    axes.errorbar(
        share,
        range(len(shown)),
        xerr=[share - low, high - share],
        fmt="o",
        color=BLUE,
        clip_on=False,
    )
    name_rows(axes, list(shown), "undecodable codes (%)", longest=34)
    axes.set_xlim(0, min(100, 1.1 * max(1, *high)))
    caption = "Codes with a sink that cannot decode, and 95% confidence intervals."
    caption += f" The first {len(shown)} settings are drawn." if len(shown) < len(cells) else ""
    return Drawing("undecodable", "Share of undecodable codes", caption, figure)


def _tables(summary: Summary) -> list[Table]:
    names = ("undecodable_codes", "undecodable_sinks", "mean_delay")
    overview = []
    for cell in summary.cells:
        overview.append([*cell.settings.values(), cell.trials])
        for estimate in (getattr(cell, name) for name in names):
            overview[-1] += astuple(estimate) if estimate else [None] * 3
    distribution = [
        (*cell.settings.values(), delay, *astuple(share))
        for cell in summary.cells
        for delay, share in cell.within.items()
    ]
    estimates = [name + end for name in names for end in ("", "_low", "_high")]
    shares = ["delay_ticks", "share_within", "share_low", "share_high"]
    return [
        Table("summary", "Every setting", [*Cell._fields, "trials", *estimates], overview),
        Table(
            "distribution",
            "Share of sinks within each delay",
            [*Cell._fields, *shares],
            distribution,
        ),
    ]


def sweep_charts(summary: Summary) -> list[Drawing]:
    cells = labelled(summary.cells)
    items = list(cells.items())[: _CURVES * _MOST_CHARTS]
    with style():
        drawings = [
            _distribution_chart(dict(items[start : start + _CURVES]), 1 + start // _CURVES)
            for start in range(0, len(items), _CURVES)
        ]
        drawings += [_undecodable_chart(cells)] if cells else []
    return drawings


def write_report(folder: Path, grid: Grid, summary: Summary) -> None:
    cells, tables, drawings = labelled(summary.cells), _tables(summary), sweep_charts(summary)
    export_files(folder, "", drawings, tables)
    shares = [
        (label, delay, share.as_percent())
        for label, cell in cells.items()
        for delay, share in cell.within.items()
    ]
    page = render(
        "sweep.html",
        summary=summary,
        cells=cells,
        constants=constant_settings(summary.cells),
        emulated=grid.fixed.emulate,
        drawings=drawings,
        shares=Table("", tables[1].title, ["setting", "delay_ticks", "share_of_sinks"], shares),
        command=grid.command(str(folder)),
        versions=versions(),
    )
    write_text(folder / "report.html", page)
