"""The theory's answer for each sink: what every run and every trial of a sweep needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, TypeAlias

from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.resources import sink_inputs
from testbed.support.documents import as_document
from testbed.support.progress import advance
from testbed.theory.bounds import Reach
from testbed.theory.optimum import settled_valuations
from testbed.theory.vectors import CodingVectors

Fault: TypeAlias = Literal["topology", "code"]


@dataclass(kw_only=True)
class SinkOptimum:
    decodable: bool
    invariant_valuations: list[int]
    optimal_delay: int | None
    lower_bound: int | None
    best_possible: bool
    """Whether the optimum meets the lower bound, so that no code on this topology is faster."""
    max_flow: int
    at_fault: Fault | None
    """Why the sink cannot decode."""


@dataclass(kw_only=True)
class Optima:
    ring: str
    rate: int
    sinks: Mapping[str, SinkOptimum]

    def to_dict(self) -> dict[str, Any]:
        return dict(as_document(self))


def sink_vectors(scenario: Scenario) -> CodingVectors:
    return CodingVectors(code_of(scenario), list(chain(*sink_inputs(scenario))))


def find_optima(scenario: Scenario, vectors: CodingVectors | None = None) -> Optima:
    vectors = vectors or sink_vectors(scenario)
    reach = Reach.of(scenario.edges, scenario.source)
    sinks = {}
    for done, sink in enumerate(scenario.sinks):
        advance("sinks analysed", done, len(scenario.sinks))
        valuations = settled_valuations(vectors, inputs_of(scenario)[sink])
        decodable = len(valuations) == scenario.rate
        delay = valuations[-1] if decodable else None
        bound = reach.lower_bound(sink, scenario.rate)
        sinks[sink] = SinkOptimum(
            decodable=decodable,
            invariant_valuations=valuations,
            optimal_delay=delay,
            lower_bound=bound,
            best_possible=decodable and delay == bound,
            max_flow=reach.max_flow(sink),
            at_fault=fault(delay, bound),
        )
    return Optima(ring=scenario.ring, rate=scenario.rate, sinks=sinks)


def fault(delay: int | None, bound: int | None) -> Fault | None:
    """The code is blamed only where some other code could serve the sink."""
    if delay is not None:
        return None
    return "topology" if bound is None else "code"


def why_undecodable(sink: SinkOptimum, rate: int) -> str:
    if sink.at_fault == "topology":
        return f"the topology is at fault: its max-flow is {sink.max_flow}, below the rate {rate}"
    return (
        f"the code is at fault: the max-flow is {sink.max_flow}, but the coding vectors have "
        f"rank {len(sink.invariant_valuations)}, below the rate {rate}"
    )
