"""A sweep's summary, its page and its tables."""

from collections.abc import Iterator, Sequence

from msgspec.structs import astuple

from testbed.results.provenance import versions
from testbed.support.units import counted
from testbed.sweep.grid import Grid
from testbed.sweep.summary import CellSummary, Summary, constant_settings, in_columns, labelled
from testbed.views.blocks import Block, Charts, Table, Text, heading, quiet
from testbed.views.html import versions_line
from testbed.views.intervals import with_interval

_OF_CODES = ("undecodable_codes", "undecodable_sinks", "mean_delay")
_OF_REPAIRS = ("share_lost", "p99", "in_order_p99")


def _figures(cell: CellSummary) -> dict[str, object]:
    if found := cell.repairs:
        return {
            "p99 (ticks)": with_interval(found.p99),
            "in order p99 (ticks)": with_interval(found.in_order_p99),
            "messages lost": with_interval(found.share_lost, "%"),
        }
    return {
        "undecodable codes": with_interval(cell.undecodable_codes, "%"),
        "mean delay (ticks)": cell.mean_delay and with_interval(cell.mean_delay, ".2f"),
    }


def _key(cells: Sequence[CellSummary]) -> Iterator[str]:
    yield "Brackets hold 95% confidence intervals."
    if not (repairs := [cell.repairs for cell in cells if cell.repairs]):
        yield "A code is undecodable if some sink fails. The mean is of the sinks that decode."
        return
    yield "A lost message counts as later than any."
    if not all(found.share_lost.value for found in repairs):
        yield "Where none was lost, a rare trial could still lose all; more seeds bound that."


def sweep_blocks(summary: Summary, grid: Grid, most_problems: int = 5) -> Iterator[Block]:
    earlier = f" ({summary.resumed:,} from before)" if summary.resumed else ""
    yield Text(f"{summary.done:,} of {counted(summary.planned, 'trial')} done{earlier}.", "title")
    yield quiet(constant_settings(summary.cells))
    if summary.done < summary.planned:
        cause = summary.reason or "interrupted"
        yield Text(f"INCOMPLETE: {cause}. The same command resumes it.", "incomplete")
    if summary.mismatches:
        trials = counted(summary.mismatches, "trial")
        yield Text(f"Mismatch: the measurement contradicts the theory in {trials}.", "mismatch")
    elif not grid.is_emulated:
        yield quiet("By analysis alone; nothing was emulated.")
    elif summary.done > summary.failures:
        agreed = "The measurement agreed with the theory in every trial that ran to its end."
        yield Text(agreed, "optimal")
    if summary.failures:
        failed = counted(summary.failures, "trial")
        yield Text(f"{failed} failed, and the figures leave them out.", "warning")
    cells = labelled(summary.cells).items()
    rows = ({"setting": label, "trials": cell.trials, **_figures(cell)} for label, cell in cells)
    yield Table.of(rows, notes=[" ".join(_key(summary.cells))])
    for problem in summary.problems[:most_problems]:
        yield f"{problem.status}: {problem.reason}"
        yield Text(problem.command, "command")
    if summary.mismatches + summary.failures > min(most_problems, len(summary.problems)):
        yield quiet("trials.csv has the rest, each with its command.")


def sweep_page(summary: Summary, grid: Grid, out: str) -> Iterator[Block]:
    from testbed.views.charts.sweep import sweep_charts

    yield from sweep_blocks(summary, grid, most_problems=len(summary.problems))
    if {"random", "uniform"}.intersection(grid.axes["method"]):
        yield quiet("Random codes are sampled without rejecting bad ones.")
    yield from (quiet(f"Note: {remark}.") for remark in summary.notes)
    yield Charts(sweep_charts(summary))
    shares = [
        (label, delay, with_interval(share, "%"))
        for label, cell in labelled(summary.cells).items()
        for delay, share in cell.within.items()
        if not cell.repairs
    ]
    yield Table(["setting", "delay (ticks)", "sinks"], shares, "Share of sinks within each delay")
    yield heading("Repeat this sweep")
    yield Text(grid.command(out), "command")
    yield versions_line(versions())


def _estimates(figures: object, names: Sequence[str]) -> dict[str, object]:
    columns: dict[str, object] = {}
    for name in names:
        parts = astuple(found) if (found := figures and getattr(figures, name)) else [None] * 3
        columns |= zip((name, f"{name}_low", f"{name}_high"), parts, strict=True)
    return columns


def sweep_tables(summary: Summary) -> Iterator[Table]:
    def of_cell(cell: CellSummary) -> dict[str, object]:
        messages = cell.repairs and cell.repairs.messages
        of_codes = {"trials": cell.trials, **_estimates(cell, _OF_CODES)}
        of_repairs = {"messages": messages, **_estimates(cell.repairs, _OF_REPAIRS)}
        return in_columns(cell.settings, of_codes, of_repairs)

    yield Table.of(map(of_cell, summary.cells), name="summary")
    keys = "delay_ticks", "share_within", "share_low", "share_high"
    rows = [
        in_columns(cell.settings, dict(zip(keys, (delay, *astuple(share)), strict=True)), {})
        for cell in summary.cells
        for delay, share in cell.within.items()
    ]
    columns = list(in_columns({}, dict.fromkeys(keys), {}))
    yield Table(columns, [list(row.values()) for row in rows], name="distribution")
