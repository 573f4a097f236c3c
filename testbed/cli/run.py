"""`testbed run`."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any, cast

import click

from testbed.api.running import keep, measure_in_thread
from testbed.cli import designing, options, status
from testbed.cli.analysis_view import show_heading
from testbed.cli.options import flag, number, text
from testbed.cli.result_view import show_result
from testbed.cli.terminal import ProgressBar, say, show_json
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.results.folder import REPORT_FILE
from testbed.support.errors import InputError, quoted


def _edge_faults(rules: Sequence[str]) -> dict[str, dict[str, str]]:
    faults: dict[str, dict[str, str]] = {}
    for rule in rules:
        edge, _, settings = rule.rpartition(":")
        pairs = [setting.partition("=") for setting in settings.split(",")]
        if not edge or not all(value for _, _, value in pairs):
            raise InputError(f"--fault {quoted(rule)}: write it like a:loss=0.2,jitter=5ms")
        for key, _, value in pairs:
            if key in faults.setdefault(edge, {}):
                raise InputError(f"--fault {quoted(rule)}: {quoted(key)} is given twice")
            faults[edge][key] = value
    return faults


@click.command()
@click.argument("name", metavar="SCENARIO")
@number("--ticks", "N", "Ticks of random messages. Default 100.")
@number("--lanes", "L", "Symbols in each frame. Default 1.")
@options.messages
@text("--input", "FILE", "Send this file to every sink.")
@text("--out", "DIR", "Keep the result, a report and any copies here.")
@options.overwrite
@flag("--trace", "Add the digits received and decoded in lane 0.")
@text("--decoder", "NAME", "online (the default), literal, direct or invariant.")
@number("--delay", "D", "Decode at this delay, not the least.")
@text("--transport", "NAME", "memory (the default) or udp.")
@text("--hosts", "FILE", "Run on these hosts, over UDP.")
@number("--processes", "N", "Run in N local processes, over UDP.")
@text("--pace", "TIME", "Wall-clock time per tick, such as 10ms.")
@text("--timeout", "TIME", "Give up on a silent host or link within this. Default 10s.")
@text("--loss", "P", "Lose this share of datagrams.")
@text("--duplicate", "P", "Send this share twice.")
@text("--reorder", "P", "Let later datagrams overtake this share.")
@text("--corrupt", "P", "Flip a bit in this share.")
@text("--jitter", "TIME", "Delay each datagram by up to this.")
@text("--burst", "N", "Make the losses come N in a row, on average.")
@text("--outage", "START+LENGTH", "Lose everything for a while, as in 2s+500ms.")
@text("--fault", "EDGE:KEY=VALUE", "Faults for one edge, as in a:loss=0.2,burst=3.", multiple=True)
@designing.design_options
@options.as_json
def run(name: str, fault: Sequence[str], as_json: bool, **given: Any) -> int:
    """Emulate a network and check its delays against the optimum.

    SCENARIO is a file, a bundled name, or a topology to design a code for.

    Exit status: 0 all well, 1 mismatch, 2 bad input, 3 incomplete, 4 undecodable, 130 Ctrl-C.
    """
    asked, bar = designing.DesignOptions.take(given), ProgressBar("ticks")
    given |= {"seed": asked.seed, "edge_faults": _edge_faults(fault), "progress": bar.update}
    scenario, title = asked.scenario(name, seed_has_other_use=True), designing.short_name(name)
    with closing(Experiment(scenario, title, cast(RunOptions, given))) as experiment:
        with closing(bar):
            result = measure_in_thread(experiment)
        try:
            keep(experiment, result)
        finally:
            # If the folder cannot be written, the terminal is all that is left of the run.
            if as_json:
                show_json(result.to_dict())
            else:
                show_heading(title, scenario)
                show_result(result)
    if experiment.folder and not as_json:
        say()
        say(f"Report: {experiment.folder.path / REPORT_FILE}")
    is_interrupted = experiment.halt.interrupted.is_set()
    return status.INTERRUPTED if is_interrupted else status.FOR_VERDICT[result.verdict]
