"""From what a user asks for to a problem that can be solved."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from testbed.algebra.ring_names import parse_ring
from testbed.design.problem import Problem
from testbed.support import limits
from testbed.support.errors import InputError, listed, located, quoted
from testbed.support.seeds import random_stream
from testbed.theory.bounds import Reach
from testbed.topology.model import Topology

DEFAULT_RING = "GF(2^8)"


def pose(
    topology: Topology,
    *,
    source: object = None,
    sinks: str | Sequence[object] | None = None,
    rate: int | None = None,
    ring: str | None = None,
    seed: int = 0,
) -> Problem:
    defaults: Any = topology.defaults
    keeps_terminals = source is None and sinks is None
    source = defaults.get("source") if source is None else source
    sinks = defaults.get("sinks") if sinks is None else sinks
    if source is None or sinks is None:
        names = listed(node.name for node in topology.nodes)
        raise InputError(f"a topology has no code; give --source and --sinks, from {names}")
    with located("--source"):
        start = topology.find(str(source))
    if rate is None and keeps_terminals:
        rate = defaults.get("rate")
    if rate is not None:
        limits.whole_number(rate, "--rate", 1, limits.RATE)
    reach = Reach.of(topology.edges, start)
    with located("--sinks"):
        ends = _sinks(topology, reach, start, sinks, rate or 1, seed)
    least = rate or limits.RATE
    for sink in ends:
        flow = reach.max_flow(sink, least)
        if not flow:
            raise InputError(f"no path leads from {quoted(start)} to the sink {quoted(sink)}")
        if rate and flow < rate:
            raise InputError(
                f"the max-flow from {quoted(start)} to the sink {quoted(sink)} is {flow}, below "
                f"the rate {rate}; lower --rate, or leave that sink out"
            )
        least = flow
    if ring is None:
        chosen = parse_ring(defaults.get("ring", DEFAULT_RING), defaults.get("digits"))
    else:
        chosen = parse_ring(ring)
    return Problem(topology, chosen, least, start, ends, reach)


def _sinks(
    topology: Topology,
    reach: Reach,
    source: str,
    asked: str | Sequence[object],
    rate: int,
    seed: int,
) -> list[str]:
    keyword = asked.strip().lower() if isinstance(asked, str) else ""
    if keyword == "all" or keyword.startswith("random:"):
        others = [node.name for node in topology.nodes if node.name != source]
        count = len(others)
        if keyword != "all":
            written = keyword.removeprefix("random:")
            number = int(written) if written.isdecimal() and len(written) < 9 else written
            count = limits.whole_number(number, "the N of random:N", 1, limits.NODES)
            random_stream(seed, "sinks").shuffle(others)
        served = (node for node in others if reach.max_flow(node, rate) == rate)
        found = list(islice(served, count))
        if not found or (keyword != "all" and len(found) < count):
            raise InputError(f"{quoted(source)} reaches {len(found)} nodes at rate {rate}")
        return found
    if isinstance(asked, str):
        found = topology.find_all(asked)
    else:
        found = [topology.find(str(sink)) for sink in asked]
    if source in found:
        raise InputError(f"{quoted(source)} is the source")
    if len(set(found)) < len(found) or not found:
        raise InputError("name at least one sink, and each only once")
    return found
