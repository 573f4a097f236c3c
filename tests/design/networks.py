"""Networks for the designer's tests and figures, and what those measure on a code."""

import random

import networkx

import testbed
from testbed.scenario.links import links_of
from testbed.scenario.model import code_of
from testbed.scenario.resources import used_edges
from testbed.scenario.spans import longest_lag

SIX_NODES = [
    ("s", "a", 1),
    ("a", "m", 1),
    ("a", "j", 1),
    ("s", "m", 12),
    ("m", "n", 1),
    ("n", "j", 1),
    ("j", "t", 1),
    ("n", "t", 12),
]


def score(scenario):
    delays = [sink.optimal_delay for sink in testbed.analyze(scenario).sinks.values()]
    return max(delays), sum(delays), sum(len(edge.mix) for edge in scenario.edges)


def blank(edges, sinks, rate, ring="GF(2^8)", digits=None):
    """A scenario from "s" with no code, which unlike a graph can name a ring's digits."""
    named = [testbed.Edge(f"e{number}", *edge) for number, edge in enumerate(edges)]
    return testbed.Scenario(
        ring=ring, digits=digits, rate=rate, source="s", sinks=sinks, edges=named
    )


def cyclic_graph(seed, size=8, degree=4, delays=(1, 1, 2, 3, 7, 12)):
    graph, stream = networkx.random_regular_graph(degree, size, seed), random.Random(seed)
    networkx.set_edge_attributes(
        graph, {link: stream.choice(delays) for link in graph.edges}, "delay"
    )
    return graph


def like_six_nodes(seed, sink="t"):
    """Its shape with other delays and further relays, and the delay that cancelling gives."""
    stream, edges = random.Random(seed), []
    ticks = {u + v: stream.randint(*(1, 4) if d == 1 else (14, 40)) for u, v, d in SIX_NODES}
    ticks["aj"] = stream.randint(1, ticks["am"] + ticks["mn"] + ticks["nj"])
    names = {node: node + sink for node in "amnj"} | {"s": "s", "t": sink}
    for (tail, head), left in ticks.items():
        tail = names[tail]
        while left > 1 and stream.random() < 0.5:
            relay, part = f"{sink}{len(edges)}", stream.randrange(1, left)
            edges.append((tail, relay, part))
            tail, left = relay, left - part
        edges.append((tail, names[head], left))
    ways = ("sm mn nj jt", "sa am mn nt")
    return edges, max(sum(ticks[step] for step in way.split()) for way in ways)


def through_each_failure(scenario):
    """Fails each link in use in mid-run. Gives each sink's lost messages and its longest delay."""
    used = used_edges(scenario)
    # By this tick every edge is busy, so a later failure would look the same.
    lag = longest_lag(code_of(scenario), used)
    lost, longest = dict.fromkeys(scenario.sinks, 0), dict.fromkeys(scenario.sinks, 0)
    for link in (link for link in links_of(scenario.edges) if used.intersection(link)):
        failure = f"{scenario.edges[link[0]].name}@{lag + 2}"
        result = testbed.run(scenario, ticks=lag + 6, fail=failure, deadline=2 * lag)
        assert result.verdict in ("optimal", "lossy")
        for name, sink in result.sinks.items():
            lost[name] += sink.messages_lost
            longest[name] = max(longest[name], sink.delay_ticks.max)
    return lost, longest
