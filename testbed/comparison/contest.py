"""Running rival schemes under the same conditions, and setting their figures side by side."""

from collections.abc import Collection, Mapping
from contextlib import closing
from statistics import fmean
from typing import Any

from testbed.comparison.conclusion import conclusion
from testbed.comparison.format import AfterFailure, Comparison, LossSettings, Scheme, UnderLoss
from testbed.comparison.rivals import design_rivals
from testbed.design.problem import Problem
from testbed.experiment.experiment import Experiment
from testbed.experiment.loss_options import LossOptions, RepairOptions
from testbed.experiment.loss_settings import LEAST_DEADLINE
from testbed.experiment.options import AmountOptions
from testbed.experiment.resolving import resolve_settings
from testbed.results.format import Result, Verdict
from testbed.results.provenance import versions
from testbed.scenario.links import bundle_names, links_of
from testbed.scenario.model import Scenario, code_of
from testbed.scenario.resources import resources_of, used_edges
from testbed.scenario.spans import longest_lag
from testbed.support.documents import as_document
from testbed.support.errors import InputError, listed, located, printable
from testbed.support.options import Given, flag_of, part_of
from testbed.support.units import counted
from testbed.theory.failure_cases import failure_cases
from testbed.theory.failures import TooManyFailuresError, worst

_TICKS_UNDER_LOSS = 1000
# The pilots of a recursive code grow with the run, and its time grows faster still.
_MOST_RECURSIVE_TICKS = 100
_MOST_RECURSIVE_PILOTS = 20_000_000


class Contest:
    def __init__(self, problem: Problem, own: Scenario | None, given: Given) -> None:
        self._seed, self._losses = given.get("seed", 0), part_of(given, LossOptions)
        self._amounts, self._repair = part_of(given, AmountOptions), part_of(given, RepairOptions)
        for name in () if self._losses else self._repair:
            raise InputError(f"{flag_of(name)} applies to --loss, which is not given")
        if self._losses:
            # A run would refuse these only after all the designing.
            resolve_settings(problem.scenario({}, ""), given | {"recovery": "code"})
        spare = given.get("protect", 1)
        self._rivals, self._failures = design_rivals(problem, own, given, spare), max(1, spare)
        self._notes = list(self._rivals.notes)
        self._mismatched: list[str] = []

    def hold(self, name: str) -> Comparison:
        failures = self._failures
        scenarios, proof = self._rivals.schemes, self._rivals.proof
        schemes = {key: self._scheme(key, failures) for key in scenarios}
        loss = self._add_losses(schemes) if self._losses else None
        verdict: Verdict = "mismatch" if self._mismatched else "optimal"
        if self._mismatched:
            names = ", ".join(dict.fromkeys(self._mismatched))
            sentence = f"Nothing can be concluded, as measurement and theory disagree on {names}."
        else:
            sentence = conclusion(schemes, proof, failures)
        fastest = scenarios["fastest"]
        return Comparison(
            name=printable(name),
            verdict=verdict,
            ring=fastest.ring,
            rate=fastest.rate,
            source=fastest.source,
            sinks=list(fastest.sinks),
            links=len(links_of(fastest.edges)),
            failures=failures,
            seed=self._seed,
            loss=loss,
            schemes=schemes,
            routing=as_document(proof),
            notes=self._notes,
            conclusion=sentence,
            versions=versions(),
        )

    def _run(self, name: str, **options: Any) -> Result:
        given = self._amounts | {"seed": self._seed} | options
        with located(name), closing(Experiment(self._rivals.schemes[name], name, given)) as run:
            result = run.measure_in_thread()
        if run.halt.is_interrupted:
            raise KeyboardInterrupt
        if result.verdict in ("mismatch", "incomplete"):
            self._mismatched.append(name)
        return result

    def _scheme(self, name: str, failures: int) -> Scheme:
        scenario = self._rivals.schemes[name]
        result = self._run(name)
        delays = {key: sink.measured_delay for key, sink in result.sinks.items()}
        bounds = {key: sink.lower_bound for key, sink in result.sinks.items()}
        resources = resources_of(scenario)
        if name == "protected" and _has_feedback(scenario):
            self._notes.append(
                "The protected code has feedback, so a failure in mid-run may still cost messages."
            )
        return Scheme(
            rate=scenario.rate,
            verdict=result.verdict,
            delays=delays,
            bounds=bounds,
            worst_delay=worst(delays.values()),
            worst_bound=worst(bounds.values()),
            mean_delay=_mean(delays.values()),
            mean_bound=_mean(bounds.values()),
            links_used=resources.links_used,
            mixing_nodes=resources.mixing_nodes,
            memory=sum(resources.memory.values()),
            failure=self._after_failure(name, failures),
            loss=None,
            scenario=result.scenario,
        )

    def _after_failure(self, name: str, most: int) -> AfterFailure | None:
        scenario = self._rivals.schemes[name]
        try:
            sinks = failure_cases(scenario, most).values()
        except TooManyFailuresError as error:
            self._notes.append(f"The failures of {name} were not tried: {error}.")
            return None
        by_failure = list(zip(*(sink.cases for sink in sinks), strict=True))
        fatal = [cases for cases in by_failure if any(case.at_fault for case in cases)]
        alone = {cases[0].links[0] for cases in fatal if len(cases[0].links) == 1}
        edges, bundles = scenario.edges, bundle_names(scenario.edges)
        links = (link for link in links_of(edges) if bundles[link[0]] in alone)
        return AfterFailure(
            worst_delay=worst([sink.worst_delay for sink in sinks]),
            worst_bound=worst([sink.worst_bound for sink in sinks]),
            tried=len(by_failure),
            fatal=len(fatal),
            fatal_by_code=sum(all(case.bound is not None for case in cases) for cases in fatal),
            fatal_edges=[edges[edge].name for link in links for edge in link],
        )

    def _add_losses(self, schemes: Mapping[str, Scheme]) -> LossSettings:
        """All get one deadline, and an edge loses the same frames whichever scheme uses it."""
        options: dict[str, Any] = {**self._losses, **self._repair, "recovery": "code"}
        if options.get("deadline") is None:
            slowest = max(map(_slowest, schemes.values()))
            options["deadline"] = max(LEAST_DEADLINE, 2 * slowest)
        ticks = self._amounts.get("ticks", _TICKS_UNDER_LOSS)
        for name, scheme in schemes.items():
            messages = self._affordable(name, ticks, options["deadline"])
            if not messages:
                continue
            result = self._run(name, ticks=messages, **options)
            scheme.loss = _under_loss(result)
            if slow := [
                sink for sink, d in scheme.delays.items() if (d or 0) > options["deadline"]
            ]:
                self._notes.append(f"The deadline is below the delay of {name} at {listed(slow)}.")
        faults, repair = result.settings.faults, result.settings.repair
        assert repair
        return LossSettings(
            loss=faults.loss, burst=faults.burst, deadline=repair.deadline, rest=repair.rest
        )

    def _affordable(self, name: str, messages: int, deadline: int) -> int:
        """How many of the messages a scheme sends under loss."""
        scenario = self._rivals.schemes[name]
        if not _has_feedback(scenario):
            return messages
        fewer = min(messages, _MOST_RECURSIVE_TICKS)
        why = "its code has feedback, so each tick costs more than the one before"
        if len(used_edges(scenario)) * (fewer + deadline) ** 2 > _MOST_RECURSIVE_PILOTS:
            self._notes.append(f"Under loss, {name} was not run: {why}.")
            return 0
        if fewer < messages:
            sent = counted(fewer, "message")
            self._notes.append(f"Under loss, {name} sent {sent} and not {messages:,}: {why}.")
        return fewer


def _mean(ticks: Collection[int | None]) -> float | None:
    return None if None in ticks else fmean(count or 0 for count in ticks)


def _slowest(scheme: Scheme) -> int:
    after_failure = scheme.failure.worst_delay if scheme.failure else None
    return after_failure or scheme.worst_delay or 0


def _has_feedback(scenario: Scenario) -> bool:
    return longest_lag(code_of(scenario), used_edges(scenario)) is None


def _under_loss(result: Result) -> UnderLoss:
    assert result.recovery
    sinks, sent = result.sinks.values(), result.settings.ticks
    lost = sum(sink.messages_lost or 0 for sink in sinks)
    return UnderLoss(
        verdict=result.verdict,
        messages=sent,
        frames_lost=result.recovery.frames_lost,
        messages_lost=lost,
        share_lost=lost / (sent * len(sinks)),
        tail_delay=worst([s.delay_ticks.p99_of_all if s.delay_ticks else None for s in sinks]),
    )
