"""Designing a code."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from testbed.api.scenarios import named
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, note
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
            "give it a delay, a latency or a dist, or name an attribute with delay_from"
        )
    return found, network if isinstance(network, Scenario) else None


class DesignKeywords(ReadingOptions, total=False):
    """The options of `design_code` that `run` takes too. `seed` serves both."""

    source: object
    sinks: str | Sequence[object] | None
    rate: int | None
    ring: str | None
    method: str | None
    memory: int | None
    protect: int | None
    spread: int | None


def named_or_designed(network: Any, options: dict[str, Any]) -> tuple[Scenario, str]:
    """As the command does, design a code if asked to. Those keywords leave `options`."""
    taken = {key: options.pop(key) for key in DesignKeywords.__annotations__ if key in options}
    asked = {key: value for key, value in taken.items() if value is not None and value is not False}
    if not asked:
        return named(network)
    reading: Any = {key: asked[key] for key in ReadingOptions.__annotations__ if key in asked}
    if "method" not in asked and isinstance(open_network(network, reading), Scenario):
        raise InputError(
            f"the scenario already has a code, so {next(iter(asked))}= does not apply; add "
            "method= to design another on its topology"
        )
    scenario = design_code(network, seed=options.get("seed") or 0, **asked)
    return scenario, Path(network).stem if isinstance(network, str | os.PathLike) else "scenario"
