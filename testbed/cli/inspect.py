"""`testbed inspect`."""

from typing import Any

import click

from testbed.cli import designing, options
from testbed.cli.reading import reading_options, take_reading
from testbed.cli.terminal import say, show_json, show_table
from testbed.support.errors import InputError, located
from testbed.support.units import counted
from testbed.theory.bounds import Reach
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology

_NAMES_SHOWN = 60
_EDGES_SHOWN = 40
# Reach takes several flows for every node, so in a larger network it must be asked for.
_REACH_UNASKED = 300


def _reach(topology: Topology, source: str) -> dict[str, dict[str, Any]]:
    reach = Reach.of(topology.edges, source)
    flows = {node.name: reach.max_flow(node.name) for node in topology.nodes if node.name != source}
    return {
        name: {"max_flow": flow, "lower_bound": reach.lower_bound(name, flow) if flow else None}
        for name, flow in sorted(flows.items(), key=lambda item: -item[1])
    }


@click.command()
@click.argument("name", metavar="TOPOLOGY")
@options.text("--source", "NODE", "Show the rate at which this node reaches each other.")
@options.flag("--all everything", "List every node and edge, however many.")
@reading_options
@options.number("--seed", "N", "Seed of a generator. Default 0.")
@options.as_json
def inspect(
    name: str,
    source: str | None,
    everything: bool,
    seed: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Show how a topology is read, and what a source can reach.

    TOPOLOGY is a file, a generator such as ring:12, or topohub:sndlib/germany50.
    """
    network = open_network(name, take_reading(given), seed or 0)
    topology = as_topology(network, designing.short_name(name))
    if seed is not None and topology.format != "generator":
        raise InputError(f"{name}: --seed applies only to a generator")
    is_quick = len(topology.nodes) <= _REACH_UNASKED
    start = topology.defaults.get("source") if source is None and is_quick else source
    if start is not None:
        with located(f"{name}: --source"):
            start = topology.find(str(start))
    reach = _reach(topology, start) if isinstance(start, str) else {}
    edges = [{"from": e.tail, "to": e.head, "delay": e.delay} for e in topology.edges]
    if as_json:
        document = {
            "format": topology.format,
            "nodes": len(topology.nodes),
            "links": topology.link_count,
            "names": [{"name": node.name, "id": node.id} for node in topology.nodes],
            "edges": edges,
            "notes": topology.notes,
        }
        show_json(document | ({"source": start, "reach": reach} if start is not None else {}))
        return

    counts = (len(topology.nodes), "node"), (topology.link_count, "link"), (len(edges), "edge")
    say(f"{topology.name}: {topology.format}, " + ", ".join(counted(*count) for count in counts))
    for note in topology.notes:
        say(f"  - {note}")
    say()
    if everything or len(edges) <= _EDGES_SHOWN:
        show_table(("from", "to", "delay in ticks"), (tuple(edge.values()) for edge in edges))
    else:
        delays = [edge.delay for edge in topology.edges]
        say(f"Delays run from {min(delays)} to {counted(max(delays), 'tick')}; --all lists them.")
    say()
    ids = {node.name: node.id for node in topology.nodes}
    rows: list[tuple[object, ...]] = list(ids.items())
    if start is not None:
        say(f"From {start}: the highest rate to each node, and the least delay at that rate.")
        rows = [(node, ids[node], *entry.values()) for node, entry in reach.items()]
    shown = rows if everything else rows[:_NAMES_SHOWN]
    show_table(("node", "id", "rate", "bound in ticks")[: 2 if start is None else 4], shown)
    if len(shown) < len(rows):
        say(f"… and {len(rows) - len(shown):,} more; --all lists them.")
    if start is not None and (hint := topology.direction_hint(str(start))):
        say()
        say(f"Some nodes are out of reach{hint}.")
    if start is None:
        say()
        say("Pass --source NODE to see which sinks it can reach, and at which rate.")
