"""What a code asks of the network, read off its coefficients.

Only what lies between a message and a sink is counted: an edge that no message reaches, or that
reaches no sink, could be left out.
"""

from collections.abc import Sequence
from itertools import chain

import msgspec

from testbed.scenario.code import Recurrence
from testbed.scenario.links import links_of
from testbed.scenario.model import Scenario, code_of, inputs_of


class Resources(msgspec.Struct, kw_only=True):
    links: int
    links_used: int
    mixing_nodes: list[str]
    memory: dict[str, int]
    """The past frames that a node holds in order to code, for each node that holds any."""


def resources_of(scenario: Scenario) -> Resources:
    used, links = used_edges(scenario), links_of(scenario.edges)
    frames = {node: _frames_held(sent) for node, sent in _mixes_by_node(scenario).items()}
    return Resources(
        links=len(links),
        links_used=sum(not used.isdisjoint(link) for link in links),
        mixing_nodes=mixing_nodes(scenario),
        memory={node: count for node, count in frames.items() if count},
    )


def sink_inputs(scenario: Scenario) -> list[Sequence[int]]:
    return [inputs_of(scenario)[sink] for sink in scenario.sinks]


def used_edges(scenario: Scenario) -> set[int]:
    """The edges through which some message reaches some sink."""
    return code_of(scenario).upstream(chain(*sink_inputs(scenario)))


def mixing_nodes(scenario: Scenario) -> list[str]:
    """The nodes that add two or more streams. Copying, scaling or delaying one is not mixing."""
    mixes = _mixes_by_node(scenario)
    return [node for node, sent in mixes.items() if any(len(mix.inputs) > 1 for mix in sent)]


def _mixes_by_node(scenario: Scenario) -> dict[str, list[Recurrence]]:
    """The mix of each used edge that leaves a node."""
    used = sorted(used_edges(scenario))
    mixes: dict[str, list[Recurrence]] = {node: [] for node in inputs_of(scenario)}
    for edge, mix in zip(used, code_of(scenario).recurrences(used), strict=True):
        mixes[scenario.edges[edge].tail].append(mix)
    return mixes


def _frames_held(mixes: list[Recurrence]) -> int:
    """The smaller of a filter's two direct forms: past inputs and outputs, or partial sums."""
    past_inputs: dict[int, int] = {}
    past_outputs = partial_sums = 0
    for inputs, feedback in mixes:
        depths = {stream: len(taps) - 1 for stream, taps in inputs.items()}
        for stream, ticks in depths.items():
            past_inputs[stream] = max(ticks, past_inputs.get(stream, 0))
        past_outputs += len(feedback)
        partial_sums += max(len(feedback), *depths.values())
    return min(sum(past_inputs.values()) + past_outputs, partial_sums)
