"""Running a scenario, from a program or from the command."""

import threading
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Unpack, cast

import trio

from testbed.api.designing import DesignKeywords, named_or_designed
from testbed.api.event_loops import from_any_loop
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.results.folder import REPORT_FILE
from testbed.results.format import Result
from testbed.scenario.model import Scenario
from testbed.support.paths import with_home
from testbed.support.reading import PathName
from testbed.support.signals import ending_as_on_ctrl_c
from testbed.support.writing import write_text

_PATHS = ("messages", "input", "out", "hosts", "erasures")
# matplotlib's settings are global, so runs that end together draw one at a time.
_DRAWING = threading.Lock()


class RunKeywords(RunOptions, DesignKeywords, total=False):
    """With the options of `design_code`, a run first designs a code for a topology."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or a signal stopped a run. `result` has what was measured, and `out` is written."""

    def __init__(self, result: Result) -> None:
        self.result = result


def run(scenario: Scenario | PathName, **options: Unpack[RunKeywords]) -> Result:
    """Emulate the network and hold each sink's delay against the optimum.

    This blocks, and works whether or not an event loop is running, as one is in Jupyter.
    """
    with ending_as_on_ctrl_c(), closing(_prepare(scenario, options)) as experiment:
        result = measure_in_thread(experiment)
        keep(experiment, result)
    if experiment.was_interrupted:
        raise Interrupted(result)
    return result


async def run_async(scenario: Scenario | PathName, **options: Unpack[RunKeywords]) -> Result:
    """`run`, as a task of trio or of asyncio, which is what a notebook has.

    Cancelling it stops the run and its agents, and keeps nothing.
    """

    async def in_trio() -> Result:
        experiment = await trio.to_thread.run_sync(_prepare, scenario, options)
        with closing(experiment):
            result = await experiment.measure()
            await trio.to_thread.run_sync(keep, experiment, result)
        return result

    return await from_any_loop(in_trio)


def _prepare(scenario: Scenario | PathName, options: RunOptions) -> Experiment:
    expanded = {k: with_home(value) if k in _PATHS else value for k, value in options.items()}
    found, name = named_or_designed(scenario, expanded)
    return Experiment(found, name, cast(RunOptions, expanded))


def measure_in_thread(experiment: Experiment) -> Result:
    """In its own thread, trio cannot meet the caller's event loop, nor Ctrl-C a node's state."""
    outcome: Future[Result] = Future()

    def measure() -> None:
        try:
            outcome.set_result(trio.run(experiment.measure))
        except BaseException as error:
            outcome.set_exception(error)

    def wait_for_end() -> None:
        # A signal that lands on another thread does not wake this one, so it looks often.
        while not wait([outcome], timeout=0.1).done:
            pass

    thread = threading.Thread(target=measure, daemon=True)
    try:
        # On a busy machine the run can be well under way before `start` returns.
        thread.start()
        wait_for_end()
    except BaseException as error:
        experiment.halt.interrupted.set()
        if not isinstance(error, KeyboardInterrupt) or thread.ident is None:
            raise
        wait_for_end()
    return outcome.result()


def keep(experiment: Experiment, result: Result) -> None:
    """Write the run's folder, if it has one. The report comes last, as it can be rebuilt."""
    if experiment.folder:
        experiment.save(result)
        from testbed.report.runs import Report

        with _DRAWING:
            page = Report({result.name: result}).html()
        write_text(experiment.folder.path / REPORT_FILE, page)
