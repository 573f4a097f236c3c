"""The functions that `import testbed` offers."""

import os
import threading
from collections.abc import Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from pathlib import Path
from typing import Any, Unpack

import trio

from testbed.emulation.experiment import Experiment
from testbed.emulation.folder import REPORT_FILE
from testbed.emulation.results import Result
from testbed.emulation.settings import PathName, RunOptions
from testbed.scenario.files import load_scenario, to_toml
from testbed.scenario.graphs import coded_edges
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, note
from testbed.support.writing import check_new_file, write_text
from testbed.theory.analysis import Analysis, analyse
from testbed.topology.loading import as_topology, open_network


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds what was measured, and `out` has been written."""

    def __init__(self, result: Result) -> None:
        self.result = result


def load(name: PathName) -> Scenario:
    """Read a scenario file, or a bundled scenario such as "shuttle"."""
    return load_scenario(name)


def save(scenario: Scenario, path: PathName, *, overwrite: bool = False) -> None:
    """Write a scenario file."""
    check_new_file(Path(path), overwrite)
    write_text(Path(path), to_toml(scenario))


def from_networkx(
    graph: Any,
    *,
    ring: str,
    rate: int,
    source: object,
    sinks: Sequence[object],
    digits: Sequence[int] | None = None,
) -> Scenario:
    """A scenario from a directed graph whose edges have a `mix`, and maybe a `name` and `delay`."""
    return Scenario(
        ring=ring,
        rate=rate,
        source=str(source),
        sinks=sinks if isinstance(sinks, str) else [str(sink) for sink in sinks],
        edges=coded_edges(graph),
        digits=digits,
    )


def design_code(
    topology: Any,
    *,
    source: object = None,
    sinks: str | Sequence[object] | None = None,
    rate: int | None = None,
    ring: str | None = None,
    method: str = "fastest",
    memory: int | None = None,
    tick_length: str | float | None = None,
    directed: bool = False,
    seed: int = 0,
) -> Scenario:
    """Design a code for a topology file, a generator's name, a networkx graph or a Scenario."""
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.design.methods import design
    from testbed.design.request import pose
    from testbed.topology.delays import FROM_NOTHING

    network = open_network(topology, tick_length=tick_length, directed=directed, seed=seed)
    found = as_topology(network, "a scenario")
    # The command prints every note. A program is warned only of delays that had to be guessed.
    for assumption in found.notes:
        if FROM_NOTHING in assumption:
            note(f"{found.name}: {assumption}; give it a delay, a latency or a dist")
    problem = pose(
        found,
        source=source,
        sinks=sinks,
        rate=rate,
        ring=ring,
        seed=seed,
    )
    return design(problem, method, memory, seed)


def _named(scenario: Scenario | PathName) -> tuple[Scenario, str]:
    if isinstance(scenario, Scenario):
        return scenario, "scenario"
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"expected a Scenario, a path or a name, not a {type(scenario).__name__}")
    return load(scenario), Path(scenario).stem


def analyze(scenario: Scenario | PathName) -> Analysis:
    """Each sink's optimal delay, by algebra alone."""
    return analyse(_named(scenario)[0])


def run(scenario: Scenario | PathName, **options: Unpack[RunOptions]) -> Result:
    """Emulate the network and hold each sink's delay against the optimum.

    This blocks, and works whether or not an event loop is running, as one is in Jupyter.
    """
    with closing(Experiment(*_named(scenario), options)) as experiment:
        result = measure_in_thread(experiment)
        keep(experiment, result)
    if experiment.halt.interrupted.is_set():
        raise Interrupted(result)
    return result


async def run_async(scenario: Scenario | PathName, **options: Unpack[RunOptions]) -> Result:
    """`run`, as a trio task. Cancelling it stops the run and its agents, and keeps nothing."""
    experiment = await trio.to_thread.run_sync(lambda: Experiment(*_named(scenario), options))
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
