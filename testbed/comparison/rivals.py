"""The schemes that `compare` holds against each other, all for the same sinks.

One that cannot serve the rate enters at the highest rate that it can, with a note that says so.
"""

from dataclasses import dataclass, field, replace

from testbed.design.methods import NoCodeError, try_design
from testbed.design.problem import Problem
from testbed.design.request import design_given, protected_rate, why_unprotectable
from testbed.design.routing import RoutingProof
from testbed.scenario.model import Scenario, count_coefficients
from testbed.support.options import Given


@dataclass
class Rivals:
    proof: RoutingProof
    """About routing at the rate that was asked for."""
    schemes: dict[str, Scenario] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def design_rivals(problem: Problem, own: Scenario | None, given: Given, protect: int) -> Rivals:
    """Each scheme is the one that `design` gives with the same options. `--method` adds one."""
    methods = dict.fromkeys(["fastest", "random", given.get("method", "fastest")])
    methods.pop("routing", None)
    plain, seed = replace(problem, protect=0), given.get("seed", 0)

    def code(posed: Problem, method: str) -> Scenario:
        return design_given(posed, given | {"method": method}, own).scenario

    # This one comes first: there is no comparison without it, and it checks the options.
    fastest = code(plain, "fastest")
    rivals = _with_routing(plain, seed)
    rivals.schemes["fastest"] = fastest
    if problem.rate == 1:
        rivals.notes.append(
            "At rate 1 shortest paths are best, so only a higher rate can gain time."
        )
    wanted = {name: (plain, name) for name in methods if name != "fastest"}
    if protect and (protected := _protected(problem, protect, rivals.notes)):
        wanted["protected"] = protected, "fastest"
    for name, request in wanted.items():
        try:
            rivals.schemes[name] = code(*request)
        except NoCodeError as error:
            rivals.notes.append(f"There is no column for {name}: {error}.")
    if own and count_coefficients(own) and _is_for(problem, own):
        rivals.schemes["given"] = own
    return rivals


def _with_routing(problem: Problem, seed: int) -> Rivals:
    outcome = try_design(problem, "routing", None, seed)
    assert outcome.proof
    rivals = Rivals(outcome.proof, notes=[outcome.proof.as_sentence()])
    if outcome.proof.highest_rate:
        slower = replace(problem, rate=outcome.proof.highest_rate)
        outcome = try_design(slower, "routing", None, seed)
        assert outcome.proof
        rivals.notes.append(f"At rate {slower.rate}, {outcome.proof.in_words()}.")
    rivals.schemes["routing"] = outcome.scenario
    return rivals


def _protected(problem: Problem, spare: int, notes: list[str]) -> Problem | None:
    topology, reach = problem.topology, problem.reach
    kept = {s: protected_rate(topology, reach, s, spare, problem.rate) for s in problem.sinks}
    weakest = min(kept, key=kept.__getitem__)
    rate = kept[weakest]
    if rate < problem.rate:
        outcome = f"The protected code has rate {rate}" if rate > 0 else "No code can be protected"
        failing = problem.rate if rate > 0 else 1
        reason = why_unprotectable(topology, reach, weakest, failing, spare)
        notes.append(f"{outcome}, as {reason}.")
    return replace(problem, rate=rate, protect=spare) if rate > 0 else None


def _is_for(problem: Problem, given: Scenario) -> bool:
    asked = problem.source, set(problem.sinks), problem.ring.name
    return (given.source, set(given.sinks), given.ring) == asked
