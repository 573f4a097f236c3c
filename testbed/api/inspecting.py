"""How a topology was read, and what a source can reach in it."""

import os
from dataclasses import dataclass
from typing import Any, Unpack

from testbed.support.errors import InputError, located
from testbed.theory.bounds import Reach
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions

# Reach takes several flows for every node, so in a larger network it must be asked for.
_REACH_UNASKED = 300


@dataclass(frozen=True)
class Inspection:
    topology: Topology
    source: str | None
    reach: dict[str, dict[str, Any]]

    @classmethod
    def of(
        cls, origin: Any, title: str, source: object, seed: int | None, reading: ReadingOptions
    ) -> "Inspection":
        """`title` names a scenario, which unlike a topology has no name of its own."""
        topology = as_topology(open_network(origin, reading, seed or 0), title)
        place = origin if isinstance(origin, str | os.PathLike) else topology.name
        if seed is not None and topology.format != "generator":
            raise InputError(f"{place}: --seed applies only to a generator")
        if source is None and len(topology.nodes) <= _REACH_UNASKED:
            source = topology.defaults.get("source")
        if source is None:
            return cls(topology, None, {})
        with located(f"{place}: --source"):
            start = topology.find(str(source))
        return cls(topology, start, _reach(topology, start))

    def to_dict(self) -> dict[str, Any]:
        topology = self.topology
        document = {
            "format": topology.format,
            "nodes": len(topology.nodes),
            "links": topology.link_count,
            "names": [{"name": node.name, "id": node.id} for node in topology.nodes],
            "edges": [{"from": e.tail, "to": e.head, "delay": e.delay} for e in topology.edges],
            "notes": list(topology.notes),
        }
        if self.source is not None:
            document |= {"source": self.source, "reach": self.reach}
        return document


def _reach(topology: Topology, source: str) -> dict[str, dict[str, Any]]:
    reach = Reach.of(topology.edges, source)
    flows = {node.name: reach.max_flow(node.name) for node in topology.nodes if node.name != source}
    return {
        name: {"max_flow": flow, "lower_bound": reach.lower_bound(name, flow) if flow else None}
        for name, flow in sorted(flows.items(), key=lambda item: -item[1])
    }


def inspect(
    topology: Any,
    *,
    source: object = None,
    seed: int | None = None,
    **reading: Unpack[ReadingOptions],
) -> dict[str, Any]:
    """What `inspect --json` prints, for a file, a generator, a networkx graph or a Scenario."""
    return Inspection.of(topology, "a scenario", source, seed, reading).to_dict()
