"""`testbed run`."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any, cast

import click

from testbed.api.running import keep, measure_in_thread
from testbed.cli import designing, status
from testbed.cli.analysis_view import show_heading
from testbed.cli.live_view import LiveLines
from testbed.cli.options import HeadedCommand
from testbed.cli.result_view import show_result
from testbed.cli.run_options import edge_faults, run_options
from testbed.cli.scenario_or_matrix import open_or_design
from testbed.cli.terminal import ProgressBar, say, show_json, warn
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.results.folder import REPORT_FILE


@click.command(cls=HeadedCommand)
@run_options
def run(
    name: str | None, matrix: str | None, fault: Sequence[str], as_json: bool, **given: Any
) -> int:
    """Emulate a network and check its delays against the optimum.

    SCENARIO is a file, a bundled name, or a topology to design a code for.

    Exit status: 0 all well, 1 mismatch, 2 bad input, 3 incomplete, 4 undecodable or lossy,
    130 Ctrl-C.
    """
    asked, bar = designing.DesignOptions.take(given), ProgressBar("ticks")
    lines = LiveLines()

    def progress(done: int, total: int) -> None:
        if given["listen"] is None:
            bar.update(done, total)
        else:
            lines.update(experiment.totals)

    given |= {"seed": asked.seed, "edge_faults": edge_faults(fault)}
    given |= {"progress": progress, "announce": warn}
    scenario, title = open_or_design(name, matrix, asked, seed_has_other_use=True)
    with closing(Experiment(scenario, title, cast(RunOptions, given))) as experiment:
        with closing(bar), closing(lines):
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
    return status.INTERRUPTED if experiment.was_interrupted else status.FOR_VERDICT[result.verdict]
