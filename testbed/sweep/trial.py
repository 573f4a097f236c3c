"""One trial. It depends on its settings alone, so it gives the same rows on any worker."""

import shlex
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import msgspec
import trio

from testbed.design.methods import design
from testbed.design.problem import Problem
from testbed.design.request import pose
from testbed.experiment.experiment import Experiment
from testbed.experiment.options import RunOptions
from testbed.results.delays import count_delays, in_order_runs
from testbed.results.format import DelayRuns
from testbed.scenario.files import from_document
from testbed.scenario.model import Scenario, count_coefficients
from testbed.support.commands import option_words
from testbed.support.errors import InputError, InputWarning, printable
from testbed.support.version import __version__
from testbed.sweep.grid import OWN, Fixed, Trial
from testbed.theory.optima import find_optima
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology


class SinkOutcome(msgspec.Struct, array_like=True):
    sink: str
    optimal_delay: int | None
    lower_bound: int | None
    measured_delay: int | None = None
    verdict: str | None = None
    delays: DelayRuns = []
    """Where the code repairs losses: how many messages took each delay, or were lost."""
    in_order_delays: DelayRuns = []


class Outcome(msgspec.Struct, omit_defaults=True):
    trial: Trial
    status: Literal["ok", "mismatch", "failed"]
    ring: str | None = None
    rate: int | None = None
    coefficients: int | None = None
    sinks: list[SinkOutcome] = []
    reason: str | None = None
    notes: list[str] = []


@dataclass(frozen=True)
class Job:
    """What a worker needs. Files travel as topologies, so workers need not share a disk."""

    fixed: Fixed
    files: Mapping[str, Topology]
    version: str = __version__
    codes: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """The scenarios that came with a code, as documents."""

    def only_for(self, topology: str) -> "Job":
        return replace(
            self,
            files={name: file for name, file in self.files.items() if name == topology},
            codes={name: code for name, code in self.codes.items() if name == topology},
        )

    def topology(self, trial: Trial) -> Topology:
        name, fixed = trial.cell.topology, self.fixed
        if name in self.files:
            return self.files[name]
        return as_topology(open_network(name, fixed.reading, trial.seed), name)

    def problem(self, trial: Trial) -> Problem:
        topology, cell = self.topology(trial), trial.cell
        source, sinks = self._terminals(topology)
        return pose(
            topology,
            source=source,
            sinks=sinks,
            rate=cell.rate,
            ring=cell.ring,
            seed=trial.seed,
            protect=cell.protect,
        )

    def scenario(self, trial: Trial) -> Scenario:
        cell, document = trial.cell, self.codes.get(trial.cell.topology)
        given = from_document(document) if document and cell.method in (OWN, "fastest") else None
        if given and cell.method == OWN:
            return given
        problem, method = self.problem(trial), _method(trial)
        return design(problem, method, cell.memory, trial.seed, spread=cell.spread, given=given)

    def run_options(self, trial: Trial) -> RunOptions:
        cell, fixed = trial.cell, self.fixed
        is_over_udp = cell.loss is not None and not fixed.recovery
        return RunOptions(
            ticks=fixed.ticks,
            lanes=fixed.lanes,
            seed=trial.seed,
            transport="udp" if is_over_udp else None,
            recovery=fixed.recovery,
            loss=cell.loss,
            burst=cell.burst if cell.loss else None,
            rest=cell.rest,
            deadline=cell.deadline,
        )

    def _terminals(self, topology: Topology) -> tuple[str | None, str | None]:
        """Topologies in one sweep share no names, so each has defaults: its first node, to all."""
        source = None if "source" in topology.defaults else topology.nodes[0].name
        sinks = None if "sinks" in topology.defaults else "all"
        return self.fixed.source or source, self.fixed.sinks or sinks

    def command(self, trial: Trial) -> str:
        """The command that repeats one trial."""
        cell, fixed = trial.cell, self.fixed
        options = msgspec.structs.asdict(fixed) | cell._asdict() | self.run_options(trial)
        if cell.method == OWN:
            options |= {"method": None, "seed": trial.seed if fixed.emulate else None}
        else:
            source, sinks = self._terminals(self.topology(trial))
            options |= {"source": source, "sinks": sinks, "method": _method(trial)}
        del options["emulate"], options["topology"]
        verb = "run" if fixed.emulate else "analyze"
        return shlex.join(["testbed", verb, cell.topology, *option_words(options)])


def _method(trial: Trial) -> str:
    """`random` redraws until every sink decodes, which would bias the statistics."""
    return "sample" if trial.cell.method == "random" else trial.cell.method


def _tallied(runs: DelayRuns) -> DelayRuns:
    counts, lost = count_delays(runs)
    return [*((counts[delay], delay) for delay in sorted(counts)), (lost, None)]


def _attempt(job: Job, trial: Trial) -> Outcome:
    cell, fixed = trial.cell, job.fixed
    scenario = job.scenario(trial)
    outcome = Outcome(trial, "ok", scenario.ring, scenario.rate, count_coefficients(scenario))
    if not fixed.emulate:
        theory = find_optima(scenario).sinks
        outcome.sinks = [SinkOutcome(n, s.optimal_delay, s.lower_bound) for n, s in theory.items()]
        return outcome
    with closing(Experiment(scenario, cell.topology, job.run_options(trial))) as experiment:
        result = trio.run(experiment.measure)
    for name, sink in result.sinks.items():
        delays = sink.optimal_delay, sink.lower_bound, sink.measured_delay
        outcome.sinks.append(found := SinkOutcome(name, *delays, sink.verdict))
        if repair := result.settings.repair:
            found.delays = _tallied(sink.delay_runs)
            in_order = in_order_runs(sink.delay_runs, repair.deadline, repair.schedule)
            found.in_order_delays = _tallied(in_order)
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
            with warnings.catch_warnings(
                record=True, action="always", category=InputWarning
            ) as seen:
                outcome = _attempt(job, trial)
            # A worker has no terminal of its own, and would repeat a note for every trial.
            outcome.notes = [str(w.message) for w in seen if w.category is InputWarning]
            outcomes.append(outcome)
        except Exception as error:
            # Even a bug in one trial must not cost the thousands around it.
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            outcomes.append(Outcome(trial, "failed", reason=printable(f"{kind}{error}"[:500])))
    return outcomes, time.perf_counter() - started
