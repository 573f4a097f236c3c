"""Opening a topology, wherever it comes from: a file, a generator, TopoHub, or a Python object."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from testbed.scenario.files import find_file, is_scenario_text, parse_scenario
from testbed.scenario.links import bundles_of
from testbed.scenario.model import Scenario, inputs_of
from testbed.support import limits
from testbed.support.errors import InputError, located, note
from testbed.support.options import Given, options_of, parse_options
from testbed.support.progress import announce
from testbed.support.reading import ZIP_MARK, decode_text, plain_stem, read_bytes
from testbed.support.units import counted
from testbed.topology.capacities import ThinLink, widened
from testbed.topology.model import NamedNode, Topology
from testbed.topology.options import ReadingOptions

_SPECIFICATION = re.compile(r"([A-Za-z]{2,}):(.*)")


def open_network(origin: Any, reading: Mapping[str, Any], seed: int = 0) -> Topology | Scenario:
    """What `origin` names. A scenario stays one, so that the caller can keep its code."""
    limits.whole_number(seed, "--seed", 0, limits.SEED)
    given = parse_options(options_of(ReadingOptions), reading)
    is_named = isinstance(origin, str | os.PathLike)
    is_file = is_named and (os.path.exists(origin) or not _SPECIFICATION.fullmatch(str(origin)))
    path = find_file(origin) if is_file else None
    with located(origin if is_named else "the graph"):
        data = read_bytes(path) if path else b""
        is_zip = data.startswith(ZIP_MARK)
        text = "" if is_zip else decode_text(data, str(path))
        if isinstance(origin, Scenario) or is_scenario_text(text, path):
            scenario = origin if isinstance(origin, Scenario) else parse_scenario(text)
            return _with_options(scenario, plain_stem(path) if path else "a scenario", given)
        # Imported late, so that running a scenario does not wait for every reader.
        from testbed.topology import formats, interpret, sources

        if path and is_zip:
            # And later still, so that no other format waits for openpyxl.
            from testbed.topology.formats import workbook

            name, listing = plain_stem(path), workbook.read(data)
        elif path:
            name, listing = plain_stem(path), formats.read_listing(text)
        elif is_named:
            name, listing = str(origin), sources.from_specification(str(origin), seed)
        else:
            name, listing = "graph", sources.from_graph(origin, "networkx graph")
        return interpret.interpret(name, listing, given)


def tell_assumptions(topology: Topology) -> None:
    """The command prints every note. A program is warned only of delays that had to be guessed."""
    is_heard = [announce(f"note: {assumption}") for assumption in topology.notes]
    if topology.guessed_delays and not any(is_heard):
        note(
            f"{topology.name}: delay of {counted(topology.guessed_delays, 'link')}: one tick, as "
            "nothing says how long; give it a delay, a latency or a dist, or name an attribute "
            "with delay_from"
        )


def as_topology(network: Topology | Scenario, name: str) -> Topology:
    if isinstance(network, Topology):
        return network
    return Topology(
        name,
        "scenario",
        [NamedNode(node, node, node) for node in inputs_of(network)],
        len(bundles_of(network.edges)),
        [replace(edge, mix={}) for edge in network.edges],
        positions=network.positions,
        geographic=network.geographic,
        defaults={
            key: getattr(network, key) for key in ("source", "sinks", "rate", "ring", "digits")
        },
    )


def _with_options(scenario: Scenario, name: str, given: Given) -> Topology | Scenario:
    """Only `--capacity` applies to a scenario, and makes a topology of it."""
    if not given:
        return scenario
    if "loss_from" in given:
        raise InputError("--loss-from: a scenario's losses are used without it")
    if "capacity_from" in given:
        raise InputError("--capacity-from: a scenario states no bandwidths; use --capacity N")
    if given.keys() != {"capacity"}:
        raise InputError("a scenario's edges are already directed and in ticks")
    if any(edge.bundle for edge in scenario.edges):
        raise InputError("--capacity: this scenario has bundles already")
    topology = as_topology(scenario, name)
    notes = ["the scenario's code and rate are not used, as --capacity changes its edges"]
    edges = widened([ThinLink([edge]) for edge in topology.edges], given, notes)
    return replace(topology, edges=edges, notes=notes, defaults={**topology.defaults, "rate": None})
