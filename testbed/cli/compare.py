"""`testbed compare`."""

from pathlib import Path
from typing import Any

import click

from testbed.api.comparing import Comparison, check_folder, compare_schemes, save_folder, save_page
from testbed.cli import designing, options, status
from testbed.cli.progress import showing_progress
from testbed.cli.terminal import say, show_json, show_table
from testbed.results import comparison_table
from testbed.results.folder import REPORT_FILE
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, located
from testbed.support.writing import check_new_file


@click.command()
@click.argument("name", metavar="TOPOLOGY")
@options.text("--loss", "P", "Also run each scheme while every edge loses this share of frames.")
@options.text("--burst", "N", "Make the losses come N in a row, on average.")
@options.number("--deadline", "D", "Under loss, a message is lost after D ticks.")
@options.number("--rest", "N", "Under loss, every Nth tick carries no message.")
@options.number("--ticks", "N", "Messages in each run. Default 100, or 1,000 under loss.")
@options.text("-o --output", "FILE", "Write the page here.")
@options.text("--out", "DIR", "Keep the page, the figures as JSON, and each code here.")
@options.overwrite
@designing.design_options
@options.as_json
def compare(
    name: str, output: str | None, out: str | None, overwrite: bool, as_json: bool, **given: Any
) -> int:
    """Tell what coding gains over routing on a topology, and at what price.

    It designs by routing, fastest, random and with protection, and runs each. --method adds a
    scheme, and --protect says how many links may fail, which is 1 by default.

    TOPOLOGY is a file, a generator such as ring:12, or topohub:sndlib/germany50.
    """
    asked = designing.DesignOptions.take(given)
    if overwrite and output is None and out is None:
        raise InputError("--overwrite applies to -o and --out, which are not given")
    if output is not None:
        check_new_file(Path(output), overwrite)
    if out is not None:
        check_folder(Path(out), overwrite)
    comparison = _compare(name, asked, given)
    try:
        if out is not None:
            save_folder(comparison, Path(out))
        if output is not None:
            save_page(comparison, Path(output))
    except BaseException:
        # If nothing can be written, the terminal is all that is left of the work.
        _show(comparison, as_json, [])
        raise
    _show(comparison, as_json, [page for page in (output, out and Path(out, REPORT_FILE)) if page])
    return status.FOR_VERDICT[comparison.verdict]


def _compare(name: str, asked: designing.DesignOptions, conditions: Any) -> Comparison:
    network = asked.open(name)
    problem = asked.pose(name, network)
    asked.show_notes(problem.topology)
    with located(name), showing_progress():
        return compare_schemes(
            problem,
            designing.short_name(name),
            conditions,
            method=asked.method,
            memory=asked.memory,
            protect=asked.protect,
            spread=asked.spread,
            seed=asked.seed or 0,
            given=network if isinstance(network, Scenario) else None,
        )


def _show(comparison: Comparison, as_json: bool, pages: list[str | Path]) -> None:
    if as_json:
        show_json(comparison.to_dict())
        return
    say(f"{comparison.name}: {comparison_table.heading(comparison)}")
    say()
    table = [["", *comparison.schemes], *comparison_table.rows(comparison)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    header, *rows = ([row[0], *map(str.rjust, row[1:], widths[1:])] for row in table)
    show_table(header, rows)
    say()
    for note in [*comparison_table.legend(comparison), *comparison.notes]:
        say(note)
    for page in pages:
        say(f"Report: {page}")
    say()
    say(comparison.conclusion)
