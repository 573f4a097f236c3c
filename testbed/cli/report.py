"""`testbed report`."""

from collections.abc import Sequence

import click

from testbed.api.reporting import write_report
from testbed.cli import options
from testbed.cli.terminal import say, show_json


@click.command()
@click.argument("runs", metavar="DIR...", nargs=-1, required=True)
@options.text("-o --output", "FILE", "Write the page here.")
@options.text("--export", "DIR", "Write figures as SVG and PDF, and tables and samples as CSV.")
@options.overwrite
@options.as_json
def report(
    runs: Sequence[str], output: str | None, export: str | None, overwrite: bool, as_json: bool
) -> None:
    """Build a report from a saved run, or compare several."""
    write_report(runs, output, export=export, overwrite=overwrite)
    if as_json:
        show_json({"report": output, "export": export})
        return
    for title, place in (("Figures and tables", export), ("Report", output)):
        if place is not None:
            say(f"{title}: {place}")
