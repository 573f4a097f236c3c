"""`testbed sweep`."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click
import msgspec

from testbed.cli import options, reading, status
from testbed.cli.options import flag, number, text
from testbed.cli.terminal import ProgressBar, say, show_json


@click.command()
@click.argument("topologies", metavar="TOPOLOGY...", nargs=-1, required=True)
@text("--out", "DIR", "Where to save. The same command resumes a sweep there.", required=True)
@text("--ring", "A,B", "Rings. Default GF(2^8).", multiple=True)
@text("--rate", "A,B", "Rates. Default: the least max-flow.", multiple=True)
@text(
    "--method",
    "A,B",
    "random, uniform, fastest, routing, or own for a scenario's code.",
    multiple=True,
)
@text("--memory", "A,B", "Memories K. Default: 0 for random.", multiple=True)
@text("--protect", "A,B", "Failed links to survive, by the method fastest.", multiple=True)
@text("--spread", "A,B", "Earlier frames that each edge mixes in.", multiple=True)
@text("--recovery", "NAME", "resend (the default) over UDP, or code in memory.")
@text("--loss", "A,B", "Losses, with --emulate or --recovery code.", multiple=True)
@text("--burst", "A,B", "Mean lengths of a burst of losses, or none.", multiple=True)
@text("--rest", "A,B", "Rest every Nth tick, or none. Implies --recovery code.", multiple=True)
@text("--deadline", "A,B", "Deadlines in ticks. Implies --recovery code.", multiple=True)
@text("--seeds", "N|A-B", "A count, or a range. Default 100.", default="100")
@text("--source", "NODE", "Default: each topology's first node.")
@text("--sinks", "A,B", "Or `all`, the default, or `random:N`.")
@reading.reading_options
@flag("--emulate", "Run each code as well as analysing it.")
@number("--ticks", "N", "Ticks of each emulation. Default 100.")
@number("--lanes", "L", "Lanes of each emulation. Default 1.")
@number("--workers", "N", "Local processes. Default: one per core.")
@text("--scheduler", "ADDRESS", "Use this Dask cluster instead.")
@options.overwrite
@options.as_json
def sweep(topologies: Sequence[str], out: str, as_json: bool, **given: Any) -> int:
    """Try every combination of the values given, with each seed.

    The default method is random. Where the code repairs losses it is that of `run`: a scenario's
    own code, or fastest.
    """
    from testbed.cli.sweep_view import show_sweep
    from testbed.sweep.options import resolve_grid
    from testbed.sweep.output import write_report
    from testbed.sweep.runner import run_sweep

    grid = resolve_grid(topologies, given)
    where = {name: given[name] for name in ("workers", "scheduler", "overwrite")}
    with closing(ProgressBar("trials")) as bar:
        ending = run_sweep(grid, Path(out), progress=bar.update, **where)
    summary = ending.summary
    write_report(Path(out), grid, summary)
    if as_json:
        extra = {"resumed": ending.resumed, "reason": ending.failure}
        show_json(msgspec.to_builtins(summary) | extra)
    else:
        show_sweep(ending, grid.fixed.emulate)
        say(f"Report: {Path(out, 'report.html')}")
    if ending.is_interrupted:
        return status.INTERRUPTED
    is_short = summary.failures or summary.done < summary.planned
    return status.MISMATCH if summary.mismatches else status.INCOMPLETE if is_short else 0
