"""A sweep's summary, for reading at a terminal."""

from testbed.cli.terminal import say, show_table
from testbed.support.units import counted
from testbed.sweep.overview import overview
from testbed.sweep.runner import Ending
from testbed.sweep.summary import constant_settings

_PROBLEMS_SHOWN = 5


def show_sweep(ending: Ending, is_emulated: bool) -> None:
    summary = ending.summary
    earlier = f" ({ending.resumed:,} from before)" if ending.resumed else ""
    done = f"{summary.done:,} of {counted(summary.planned, 'trial')} done{earlier}."
    say(f"{done} {constant_settings(summary.cells)}")
    if summary.done < summary.planned:
        say(f"INCOMPLETE: {ending.failure or 'interrupted'}. The same command resumes it.")
    table = overview(summary)
    headings = [f"{column.title.lower()} ({column.unit})" for column in table.columns]
    say()
    show_table(("setting", "trials", *headings), table.rows)
    say()
    say(table.key)
    mismatches = f"Mismatches: {summary.mismatches:,}. " if is_emulated else ""
    say(f"{mismatches}Failed trials: {summary.failures:,}.")
    for problem in summary.problems[:_PROBLEMS_SHOWN]:
        say(f"{problem.status}: {problem.reason}")
        say(f"  {problem.command}")
