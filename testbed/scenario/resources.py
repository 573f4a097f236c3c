"""What a code asks of the network, read off its coefficients.

Only what lies between a message and a sink is counted: an edge that no message reaches, or that
reaches no sink, could be left out.
"""

from collections.abc import Callable, Mapping, Sequence

import msgspec

from testbed.algebra.ratio import Ratio, as_recurrence
from testbed.algebra.rings import Integral, Ring
from testbed.scenario.links import links_of
from testbed.scenario.model import Scenario, code_of, inputs_of


class Resources(msgspec.Struct, kw_only=True):
    links: int
    links_used: int
    mixing_nodes: list[str]
    memory: dict[str, int]
    """The past frames that a node holds in order to code, for each node that holds any."""


def resources_of(scenario: Scenario) -> Resources:
    ring, used, links = code_of(scenario).ring, used_edges(scenario), links_of(scenario.edges)
    mixes = _mixes_by_node(scenario)
    depth = _depth_finder(ring)
    frames = {node: _frames_held(ring, sent, depth) for node, sent in mixes.items()}
    return Resources(
        links=len(links),
        links_used=sum(not used.isdisjoint(link) for link in links),
        mixing_nodes=mixing_nodes(scenario),
        memory={node: count for node, count in frames.items() if count},
    )


def used_edges(scenario: Scenario) -> set[int]:
    """The edges through which some message reaches some sink."""
    inputs = inputs_of(scenario)
    return code_of(scenario).upstream(edge for sink in scenario.sinks for edge in inputs[sink])


def mixing_nodes(scenario: Scenario) -> list[str]:
    """The nodes that add two or more streams. Copying, scaling or delaying one is not mixing."""
    mixes = _mixes_by_node(scenario)
    return [node for node, sent in mixes.items() if any(len(mix) > 1 for mix in sent)]


def _mixes_by_node(scenario: Scenario) -> dict[str, list[dict[int, Ratio]]]:
    """The mix of each used edge that leaves a node, without the inputs that stay silent."""
    code, used = code_of(scenario), used_edges(scenario)
    live = used.union(code.messages)
    mixes: dict[str, list[dict[int, Ratio]]] = {node: [] for node in inputs_of(scenario)}
    for edge in sorted(used):
        mix = {stream: k for stream, k in code.mixes[edge].items() if stream in live}
        mixes[scenario.edges[edge].tail].append(mix)
    return mixes


def _depth_finder(ring: Ring) -> Callable[[Integral], int]:
    """The function that says how many ticks back a factor looks."""
    known: dict[int, tuple[Integral, int]] = {}

    def depth(value: Integral) -> int:
        # Equal coefficients are one object, and expanding one is slow. Keeping it reserves its id.
        if id(value) not in known:
            known[id(value)] = value, len(ring.taps(value)) - 1
        return known[id(value)][1]

    return depth


def _frames_held(
    ring: Ring, mixes: Sequence[Mapping[int, Ratio]], depth: Callable[[Integral], int]
) -> int:
    """The smaller of a filter's two direct forms: past inputs and outputs, or partial sums."""
    past_inputs: dict[int, int] = {}
    past_outputs = partial_sums = 0
    for mix in mixes:
        numerators, feedback = as_recurrence(ring, list(mix.values()))
        depths = list(map(depth, numerators))
        fed_back = depth(feedback) + 1 if feedback else 0
        for stream, ticks in zip(mix, depths, strict=True):
            past_inputs[stream] = max(ticks, past_inputs.get(stream, 0))
        past_outputs += fed_back
        partial_sums += max(fed_back, *depths)
    return min(sum(past_inputs.values()) + past_outputs, partial_sums)
