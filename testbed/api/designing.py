"""Designing a code."""

from collections.abc import Sequence
from typing import Any, Unpack

from testbed.scenario.model import Scenario
from testbed.support.errors import note
from testbed.support.units import counted
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions


def design_code(
    topology: Any,
    *,
    source: object = None,
    sinks: str | Sequence[object] | None = None,
    rate: int | None = None,
    ring: str | None = None,
    method: str = "fastest",
    memory: int | None = None,
    protect: int | None = None,
    spread: int | None = None,
    seed: int = 0,
    **reading: Unpack[ReadingOptions],
) -> Scenario:
    """Design a code for a topology file, a generator's name, a networkx graph or a Scenario."""
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.design.methods import design
    from testbed.design.request import pose

    found, given = open_topology(topology, reading, seed)
    problem = pose(
        found, source=source, sinks=sinks, rate=rate, ring=ring, seed=seed, protect=protect
    )
    return design(problem, method, memory, seed, spread=spread, given=given)


def open_topology(
    topology: Any, reading: ReadingOptions, seed: int
) -> tuple[Topology, Scenario | None]:
    """The topology, and the scenario that it was taken from, if any."""
    network = open_network(topology, reading, seed)
    found = as_topology(network, "a scenario")
    # The command prints every note. A program is warned only of delays that had to be guessed.
    if found.guessed_delays:
        links = counted(found.guessed_delays, "link")
        note(
            f"{found.name}: delay of {links}: one tick, as nothing says how long; "
            "give it a delay, a latency or a dist"
        )
    return found, network if isinstance(network, Scenario) else None
