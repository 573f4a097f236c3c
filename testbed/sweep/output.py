"""A sweep's tables and report."""

from pathlib import Path

from msgspec.structs import astuple

from testbed.report.page import render
from testbed.report.runs import export_files
from testbed.report.tables import Table
from testbed.results.provenance import versions
from testbed.support.writing import write_text
from testbed.sweep.charts import sweep_charts
from testbed.sweep.grid import Cell, Grid
from testbed.sweep.overview import overview
from testbed.sweep.summary import Summary, constant_settings, labelled, with_settings

_OF_CODES = ("undecodable_codes", "undecodable_sinks", "mean_delay")
_OF_REPAIRS = ("share_lost", "p99", "in_order_p99")
_WITHIN = "Share of sinks within each delay"


def _estimate_columns(names: tuple[str, ...]) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


def _estimates(figures: object, names: tuple[str, ...]) -> list[object]:
    found = (getattr(figures, name) if figures else None for name in names)
    return [part for estimate in found for part in (astuple(estimate) if estimate else [None] * 3)]


def _summary_table(summary: Summary) -> Table:
    columns = with_settings(Cell._fields, "trials", *_estimate_columns(_OF_CODES))
    rows = [
        (
            *with_settings(cell.settings.values(), cell.trials, *_estimates(cell, _OF_CODES)),
            cell.repairs and cell.repairs.messages,
            *_estimates(cell.repairs, _OF_REPAIRS),
        )
        for cell in summary.cells
    ]
    return Table(
        "summary", "Every setting", [*columns, "messages", *_estimate_columns(_OF_REPAIRS)], rows
    )


def _distribution_table(summary: Summary) -> Table:
    columns = with_settings(Cell._fields, "delay_ticks", "share_within", "share_low", "share_high")
    rows = [
        with_settings(cell.settings.values(), delay, *astuple(share))
        for cell in summary.cells
        for delay, share in cell.within.items()
    ]
    return Table("distribution", _WITHIN, columns, rows)


def write_report(folder: Path, grid: Grid, summary: Summary) -> None:
    drawings = sweep_charts(summary)
    export_files(folder, "", drawings, [_summary_table(summary), _distribution_table(summary)])
    shares = [
        (label, delay, share.as_percent())
        for label, cell in labelled(summary.cells).items()
        for delay, share in cell.within.items()
        if not cell.repairs
    ]
    page = render(
        "sweep.html",
        summary=summary,
        overview=overview(summary),
        constants=constant_settings(summary.cells),
        emulated=grid.fixed.emulate,
        samples_codes=bool({"random", "uniform"}.intersection(grid.methods)),
        drawings=drawings,
        shares=Table("", _WITHIN, ["setting", "delay_ticks", "share_of_sinks"], shares),
        command=grid.command(str(folder)),
        versions=versions(),
    )
    write_text(folder / "report.html", page)
