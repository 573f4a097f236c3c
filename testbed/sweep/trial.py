"""One trial. It depends on its settings alone, so it gives the same rows on any worker."""

import shlex
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

import msgspec
import trio

from testbed.design.methods import design
from testbed.design.problem import Problem
from testbed.design.request import pose
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.scenario.model import count_coefficients
from testbed.support.commands import option_words
from testbed.support.errors import InputError, printable
from testbed.support.version import __version__
from testbed.sweep.grid import Fixed, Trial
from testbed.theory.analysis import analyze
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions


class SinkOutcome(msgspec.Struct, array_like=True):
    sink: str
    optimal_delay: int | None
    lower_bound: int | None
    measured_delay: int | None = None
    verdict: str | None = None


class Outcome(msgspec.Struct, omit_defaults=True):
    trial: Trial
    status: Literal["ok", "mismatch", "failed"]
    ring: str | None = None
    rate: int | None = None
    coefficients: int | None = None
    sinks: list[SinkOutcome] = []
    reason: str | None = None


@dataclass(frozen=True)
class Job:
    """What a worker needs. Files travel as topologies, so workers need not share a disk."""

    fixed: Fixed
    files: Mapping[str, Topology]
    version: str = __version__

    def only_for(self, topology: str) -> "Job":
        return replace(self, files={name: t for name, t in self.files.items() if name == topology})

    def topology(self, trial: Trial) -> Topology:
        name, fixed = trial.cell.topology, self.fixed
        if name in self.files:
            return self.files[name]
        return open_topology(name, fixed, trial.seed)

    def problem(self, trial: Trial) -> Problem:
        topology, cell = self.topology(trial), trial.cell
        source, sinks = self._terminals(topology)
        return pose(
            topology, source=source, sinks=sinks, rate=cell.rate, ring=cell.ring, seed=trial.seed
        )

    def _terminals(self, topology: Topology) -> tuple[str | None, str | None]:
        """Topologies in one sweep share no names, so each has defaults: its first node, to all."""
        source = None if "source" in topology.defaults else topology.nodes[0].name
        sinks = None if "sinks" in topology.defaults else "all"
        return self.fixed.source or source, self.fixed.sinks or sinks

    def command(self, trial: Trial) -> str:
        """The command that repeats one trial."""
        cell, fixed = trial.cell, self.fixed
        source, sinks = self._terminals(self.topology(trial))
        options = msgspec.structs.asdict(fixed) | cell._asdict()
        options |= {"source": source, "sinks": sinks, "method": _method(trial), "seed": trial.seed}
        options["transport"] = None if cell.loss is None else "udp"
        del options["emulate"], options["topology"]
        verb = "run" if fixed.emulate else "analyze"
        return shlex.join(["testbed", verb, cell.topology, *option_words(options)])


def open_topology(name: str, fixed: Fixed, seed: int) -> Topology:
    reading = ReadingOptions(tick_length=fixed.tick_length, directed=fixed.directed)
    return as_topology(open_network(name, reading, seed), name)


def _method(trial: Trial) -> str:
    """`random` redraws until every sink decodes, which would bias the statistics."""
    return "sample" if trial.cell.method == "random" else trial.cell.method


def _attempt(job: Job, trial: Trial) -> Outcome:
    cell, fixed = trial.cell, job.fixed
    scenario = design(job.problem(trial), _method(trial), cell.memory, trial.seed)
    outcome = Outcome(trial, "ok", scenario.ring, scenario.rate, count_coefficients(scenario))
    if not fixed.emulate:
        theory = analyze(scenario).sinks
        outcome.sinks = [SinkOutcome(n, s.optimal_delay, s.lower_bound) for n, s in theory.items()]
        return outcome
    options = RunOptions(ticks=fixed.ticks, lanes=fixed.lanes, seed=trial.seed, loss=cell.loss)
    options["transport"] = "memory" if cell.loss is None else "udp"
    with closing(Experiment(scenario, cell.topology, options)) as experiment:
        result = trio.run(experiment.measure)
    for name, sink in result.sinks.items():
        delays = sink.optimal_delay, sink.lower_bound, sink.measured_delay
        outcome.sinks.append(SinkOutcome(name, *delays, sink.verdict))
        if sink.verdict == "mismatch":
            outcome.status, outcome.reason = "mismatch", f"{name}: {sink.reason}"
    if result.verdict == "incomplete":
        outcome.status, outcome.reason = "failed", result.reason
    return outcome


def run_batch(job: Job, trials: Sequence[Trial]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took."""
    if job.version != __version__:
        raise InputError(f"a worker has dvr-testbed {__version__}, not {job.version}")
    started, outcomes = time.perf_counter(), []
    for trial in trials:
        try:
            outcomes.append(_attempt(job, trial))
        except Exception as error:
            # Even a bug in one trial must not cost the thousands around it.
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            outcomes.append(Outcome(trial, "failed", reason=printable(f"{kind}{error}"[:500])))
    return outcomes, time.perf_counter() - started
