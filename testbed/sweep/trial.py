"""One trial. It depends on its settings alone, so it gives the same rows on any worker."""

import shlex
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal

import msgspec
import trio

from testbed.design.options import DesignOptions
from testbed.design.problem import Problem
from testbed.design.request import design_given, pose_given
from testbed.experiment.experiment import Experiment
from testbed.experiment.loss_options import LossOptions
from testbed.experiment.options import CommonOptions, SpecialOptions
from testbed.results.delays import in_order_runs
from testbed.results.format import DelayRuns
from testbed.scenario.files import from_document
from testbed.scenario.model import Scenario, count_coefficients
from testbed.support.errors import kept_notes
from testbed.support.options import Given, option_words, options_of, part_of
from testbed.sweep.grid import Grid, Trial
from testbed.sweep.options import OWN
from testbed.theory.optima import find_optima
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions
from testbed.trials.dispatch import reason_for
from testbed.trials.tally import tallied

_OF_ONE_TRIAL = options_of(DesignOptions, ReadingOptions, CommonOptions, SpecialOptions)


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

    grid: Grid
    files: Mapping[str, Topology]
    codes: Mapping[str, dict[str, Any]]
    """The scenarios that came with a code, as documents."""

    def only_for(self, topology: object) -> "Job":
        files = {name: file for name, file in self.files.items() if name == topology}
        return Job(self.grid, files, {n: code for n, code in self.codes.items() if n == topology})

    def _topology(self, given: Given) -> Topology:
        if (name := given["topology"]) in self.files:
            return self.files[name]
        return as_topology(open_network(name, part_of(given, ReadingOptions), given["seed"]), name)

    def _designing(self, topology: Topology, given: Given) -> Given:
        """Topologies in one sweep share no names, so each has defaults: its first node, to all."""
        defaults = {"source": topology.nodes[0].name, "sinks": "all"}
        terminals = {
            name: value for name, value in defaults.items() if name not in topology.defaults
        }
        # `random` redraws until every sink decodes, which would bias the statistics.
        return terminals | given | ({"method": "sample"} if given["method"] == "random" else {})

    def problem(self, given: Given) -> Problem:
        topology = self._topology(given)
        return pose_given(topology, self._designing(topology, given))

    def scenario(self, given: Given) -> Scenario:
        document, method = self.codes.get(given["topology"]), given["method"]
        own = from_document(document) if document and method in (OWN, "fastest") else None
        if own and method == OWN:
            return own
        problem = self.problem(given)
        return design_given(problem, self._designing(problem.topology, given), own).scenario

    def run_options(self, given: Given) -> Given:
        is_stated = any(edge.loss for edge in self._topology(given).edges)
        is_resent = self.grid.is_emulated and "recovery" not in given
        is_resent = is_resent and bool(is_stated or part_of(given, LossOptions))
        # With no loss, every length of burst gives the same trial.
        kept = given | ({"burst": None} if given.get("loss") == 0 else {})
        kept |= {} if given["method"] == "streaming" else {"survive": None}
        return {name: value for name, value in kept.items() if value is not None} | (
            {"transport": "udp"} if is_resent else {}
        )

    def command(self, trial: Trial) -> str:
        """The command that repeats one trial."""
        given, is_emulated = self.run_options(self.grid.options_of(trial)), self.grid.is_emulated
        if given["method"] == OWN:
            given |= {"method": None, "seed": trial.seed if is_emulated else None}
        else:
            given = self._designing(self._topology(given), given)
        words = ["testbed", "run" if is_emulated else "analyze", given["topology"]]
        return shlex.join(words + option_words(_OF_ONE_TRIAL, given))


def _attempt(job: Job, trial: Trial) -> Outcome:
    given = job.grid.options_of(trial)
    scenario = job.scenario(given)
    outcome = Outcome(trial, "ok", scenario.ring, scenario.rate, count_coefficients(scenario))
    if not job.grid.is_emulated:
        theory = find_optima(scenario).sinks
        outcome.sinks = [SinkOutcome(n, s.optimal_delay, s.lower_bound) for n, s in theory.items()]
        return outcome
    with closing(Experiment(scenario, given["topology"], job.run_options(given))) as experiment:
        result = trio.run(experiment.measure)
    for name, sink in result.sinks.items():
        delays = sink.optimal_delay, sink.lower_bound, sink.measured_delay
        outcome.sinks.append(found := SinkOutcome(name, *delays, sink.verdict))
        if repair := result.settings.repair:
            found.delays = tallied(sink.delay_runs)
            in_order = in_order_runs(sink.delay_runs, repair.deadline, repair.schedule)
            found.in_order_delays = tallied(in_order)
        if sink.verdict == "mismatch":
            outcome.status, outcome.reason = "mismatch", f"{name}: {sink.reason}"
    if result.verdict == "incomplete":
        outcome.status, outcome.reason = "failed", result.reason
    return outcome


def run_batch(job: Job, trials: Sequence[Trial]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took."""
    started, outcomes = time.perf_counter(), []
    for trial in trials:
        try:
            # A worker has no terminal of its own, and would repeat a note for every trial.
            with kept_notes() as notes:
                outcome = _attempt(job, trial)
            outcome.notes = notes
            outcomes.append(outcome)
        except Exception as error:
            # Even a bug in one trial must not cost the thousands around it.
            outcomes.append(Outcome(trial, "failed", reason=reason_for(error)))
    return outcomes, time.perf_counter() - started
