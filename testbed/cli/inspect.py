"""`testbed inspect`."""

from typing import Any

import click

from testbed.api.inspecting import Inspection
from testbed.cli import designing, options
from testbed.cli.reading import reading_options, take_reading
from testbed.cli.terminal import say, show_json, show_table
from testbed.support.units import counted

_NAMES_SHOWN = 60
_EDGES_SHOWN = 40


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
    found = Inspection.of(name, designing.short_name(name), source, seed, take_reading(given))
    if as_json:
        show_json(found.to_dict())
        return

    topology, start, reach, edges = found.topology, found.source, found.reach, found.topology.edges
    counts = (len(topology.nodes), "node"), (topology.link_count, "link"), (len(edges), "edge")
    say(f"{topology.name}: {topology.format}, " + ", ".join(counted(*count) for count in counts))
    for note in topology.notes:
        say(f"  - {note}")
    say()
    if everything or len(edges) <= _EDGES_SHOWN:
        show_table(("from", "to", "delay in ticks"), ((e.tail, e.head, e.delay) for e in edges))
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
