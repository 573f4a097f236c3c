"""The commands that emulate, and the one that reports on what they saved."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing, redirect_stdout

from testbed.api.comparing import hold_contest, open_outputs, save_comparison
from testbed.api.reporting import REPORT_OPTIONS, report_given
from testbed.api.running import RUN_OPTIONS, prepare, write_page
from testbed.api.sweeping import write_sweep_report
from testbed.cli import status
from testbed.cli.command import command, show, show_json
from testbed.cli.progress import showing_progress
from testbed.comparison.options import COMPARE_OPTIONS
from testbed.results.folder import REPORT_FILE
from testbed.support.documents import as_document
from testbed.support.errors import InputError
from testbed.support.options import Given
from testbed.support.signals import signals_to
from testbed.sweep.options import SWEEP_OPTIONS
from testbed.views.comparison import comparison_blocks
from testbed.views.live import LiveStatus
from testbed.views.run import run_blocks


def _name_reports(given: Given) -> None:
    pages = [given.get("output"), "out" in given and given["out"] / REPORT_FILE]
    if any(pages) and "json" not in given:
        print()
        show(f"Report: {page}" for page in pages if page)


@command("[SCENARIO]", RUN_OPTIONS)
def run(origin: str | None, given: Given) -> int:
    """Emulate a network and check its delays against the optimum.

    \b
      testbed run shuttle
      testbed run lossy-line --loss 5% --load 3/4 --ticks 1000 --out runs/loss
      testbed run ring:12 --source 0 --sinks 4,8 --processes 2 --pace 10ms

    SCENARIO is a file, a bundled name, or a topology to design a code for. A run sends 100 random
    messages by default. Exit status: 0 all well, 1 mismatch, 2 bad input, 3 incomplete,
    4 undecodable or lossy, 130 Ctrl-C.
    """
    with showing_progress():
        experiment = prepare(origin, given)
    with closing(experiment), signals_to(experiment.halt.interrupt):
        result = None
        try:
            # What a user's protocol prints must not land in the JSON.
            prints = sys.stderr if "json" in given else sys.stdout
            with redirect_stdout(prints), showing_progress() as display:
                display.status = LiveStatus(experiment.totals).lines if "listen" in given else None
                result = experiment.measure_in_thread()
                experiment.save(result)
        finally:
            # If the folder cannot be written, the terminal is all that is left of the run.
            if result and "json" in given:
                show_json(result.to_dict())
            elif result:
                show(run_blocks(result, experiment.scenario))
    with showing_progress():
        has_page = write_page(experiment, result)
    if has_page:
        _name_reports(given)
    is_interrupted = experiment.halt.is_interrupted
    return status.INTERRUPTED if is_interrupted else status.FOR_VERDICT[result.verdict]


@command("TOPOLOGY", COMPARE_OPTIONS)
def compare(origin: str, given: Given) -> int:
    """Tell what coding gains over routing, and which scheme to use under loss.

    \b
      testbed compare butterfly
      testbed compare ring:8 --source 0 --sinks 4 --loss 1% -o ring.html
      testbed compare lossy-line --loss 5% --load 3/4,1/2,9/10 --out runs/loads

    It designs routing, codes and protection, and runs each. --method adds a scheme, and --protect
    says how many links may fail, which is 1 by default. Under loss the codes race the protocols,
    each tuned, at one load and deadline and over several seeds. -o writes the page.

    TOPOLOGY is a file, a generator such as ring:12, or topohub:sndlib/germany50.
    """
    with ExitStack() as stack:
        folder = open_outputs(given, stack)
        with showing_progress():
            comparison, is_interrupted = hold_contest(origin, given)
        try:
            save_comparison(comparison, folder, given.get("output"))
        finally:
            if "json" in given:
                show_json(comparison.to_dict())
            else:
                show(comparison_blocks(comparison))
    _name_reports(given)
    if is_interrupted:
        return status.INTERRUPTED
    return status.FOR_VERDICT[comparison.verdict] or status.INCOMPLETE * bool(comparison.reason)


@command("TOPOLOGY...", SWEEP_OPTIONS)
def sweep(topologies: Sequence[str], given: Given) -> int:
    """Try every combination of the values given, with each of 100 seeds.

    \b
      testbed sweep lossy-line --loss 2%,10% --load 3/4 --seeds 10 --out runs/loss
      testbed sweep ring:6 grid:3x3 --ring 'GF(2),Z(3)' --out runs/rings

    The same command resumes a sweep. The default method is random. Where the code repairs losses
    it is that of `run`: a scenario's own code, or fastest. The source is by default each
    topology's first node, and the sinks all the others.
    """
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.sweep.runner import sweep_given
    from testbed.views.sweep import sweep_blocks

    if "out" not in given:
        raise InputError("say where the sweep is kept: --out DIR")
    with showing_progress():
        ending = sweep_given(topologies, given, given["out"])
    summary = ending.summary
    write_sweep_report(given["out"], ending)
    if "json" in given:
        show_json(as_document(summary))
    else:
        show(sweep_blocks(summary, ending.grid))
    _name_reports(given)
    if ending.is_interrupted:
        return status.INTERRUPTED
    is_short = summary.failures or summary.done < summary.planned
    return status.MISMATCH if summary.mismatches else status.INCOMPLETE if is_short else 0


@command("DIR...", REPORT_OPTIONS)
def report(runs: Sequence[str], given: Given) -> None:
    """Build a report from a saved run, or compare several.

    \b
      testbed report runs/a runs/b -o both.html --export figures
    """
    report_given(runs, given)
    page, folder = (str(given[name]) if name in given else None for name in ("output", "export"))
    if "json" in given:
        show_json({"report": page, "export": folder})
    else:
        show([f"Figures and tables: {folder}" * bool(folder), f"Report: {page}" * bool(page)])
