"""Running a scenario, from a program or from the command."""

import threading
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Unpack

import trio

from testbed.api.scenarios import named
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.results.folder import REPORT_FILE
from testbed.results.format import Result
from testbed.scenario.model import Scenario
from testbed.support.reading import PathName
from testbed.support.writing import write_text


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds what was measured, and `out` has been written."""

    def __init__(self, result: Result) -> None:
        self.result = result


def run(scenario: Scenario | PathName, **options: Unpack[RunOptions]) -> Result:
    """Emulate the network and hold each sink's delay against the optimum.

    This blocks, and works whether or not an event loop is running, as one is in Jupyter.
    """
    with closing(Experiment(*named(scenario), options)) as experiment:
        result = measure_in_thread(experiment)
        keep(experiment, result)
    if experiment.was_interrupted:
        raise Interrupted(result)
    return result


async def run_async(scenario: Scenario | PathName, **options: Unpack[RunOptions]) -> Result:
    """`run`, as a trio task. Cancelling it stops the run and its agents, and keeps nothing."""
    experiment = await trio.to_thread.run_sync(lambda: Experiment(*named(scenario), options))
    with closing(experiment):
        result = await experiment.measure()
        await trio.to_thread.run_sync(keep, experiment, result)
    return result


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

        write_text(experiment.folder.path / REPORT_FILE, Report({result.name: result}).html())
