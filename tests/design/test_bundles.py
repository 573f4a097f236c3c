"""A bundle is one link to `--protect`, to `--failures` and to two copies."""

import itertools
import random

import networkx
import pytest

import testbed
from testbed.design import patterns
from testbed.design.copies import two_copies
from testbed.design.request import pose
from testbed.scenario.links import links_of
from testbed.topology.loading import as_topology
from tests.design.networks import cyclic_graph


@pytest.fixture
def _brief_searches(monkeypatch):
    monkeypatch.setattr(patterns, "_MOST_STEPS", 20)


def bundled(bundles, sinks, rate=1):
    edges = [
        testbed.Edge(f"{tail}{head}{place}", tail, head, delay, bundle=tail + head)
        for tail, head, delay, width in bundles
        for place in range(width)
    ]
    return testbed.Scenario(ring="GF(2^8)", rate=rate, source="0", sinks=sinks, edges=edges)


def random_network(seed):
    stream, bundles = random.Random(seed), []
    for u, v, delay in cyclic_graph(seed, size=6, degree=3).edges(data="delay"):
        width = stream.randint(1, 4)
        bundles += [(str(u), str(v), delay, width), (str(v), str(u), delay, width)]
    return bundled(bundles, ["2", "5"])


def flow_without(network, links, sink):
    graph = networkx.empty_graph(["0", sink], networkx.DiGraph)
    for number in set(range(len(network.edges))).difference(*links):
        graph.add_edge(network.edges[number].tail, number, capacity=1)
        graph.add_edge(number, network.edges[number].head)
    return networkx.maximum_flow_value(graph, "0", sink)


@pytest.mark.parametrize(("seed", "protect"), list(itertools.product(range(3), (1, 2))))
def test_the_default_rate_is_the_max_flow_after_the_worst_failure(seed, protect):
    network = random_network(seed)
    failures = itertools.combinations(links_of(network.edges), protect)
    problem = pose(as_topology(network, "graph"), sinks=["2"], protect=protect)
    assert problem.rate == min(flow_without(network, links, "2") for links in failures)


@pytest.mark.usefixtures("_brief_searches")
@pytest.mark.parametrize(("seed", "protect"), [(0, 1), (1, 1), (2, 2)])
def test_a_protected_code_survives_the_failure_of_whole_bundles(seed, protect):
    network = random_network(seed)
    code = testbed.design_code(network, sinks=network.sinks, protect=protect)
    found = testbed.analyze(code, failures=protect)
    assert found.resources.links == 9 >= found.resources.links_used
    for sink in found.sinks.values():
        assert sum(len(case.links) == 1 for case in sink.failures.cases) == 9
        assert sink.failures.worst_delay >= sink.failures.worst_bound


@pytest.mark.usefixtures("_brief_searches")
def test_protection_mixes_where_no_disjoint_paths_would_do():
    # Only 3 paths leave the source, so the two bundles into the sink cannot have 2 each.
    thin = [("0", node, 1, 1) for node in "abc"] + [(node, "m", 1, 1) for node in "abc"]
    network = bundled([*thin, ("m", "t", 1, 2), ("m", "n", 1, 2), ("n", "t", 1, 2)], ["t"])
    code = testbed.design_code(network, sinks=["t"], protect=1)
    assert code.rate == 2
    assert testbed.analyze(code, failures=1).sinks["t"].failures.worst_delay == 4


def test_a_sink_that_cannot_be_protected_is_named_with_the_failure():
    network = bundled([("0", "t", 1, 5), ("0", "a", 1, 2), ("a", "t", 1, 2)], ["t"])
    with pytest.raises(testbed.InputError, match='without "0t" its max-flow is 2; lower --rate or'):
        testbed.design_code(network, rate=3, protect=1)


def test_two_copies_never_share_a_bundle():
    # Three streams fit only if each takes a different two of the three ways.
    ways = [
        ("0", "t", 1, 2),
        ("0", "a", 1, 2),
        ("a", "t", 1, 2),
        ("0", "b", 2, 2),
        ("b", "t", 2, 2),
    ]
    code = two_copies(pose(as_topology(bundled(ways, ["t"], 3), "graph")), 0)
    assert testbed.analyze(code, failures=1).sinks["t"].failures.worst_delay == 4
    assert two_copies(pose(as_topology(bundled(ways[:1], ["t"]), "graph")), 0) is None


def test_compare_protects_at_the_rate_that_a_failed_bundle_leaves():
    schemes = testbed.compare("ring:4", capacity=2, sinks="2").schemes
    assert (schemes["fastest"].rate, schemes["protected"].rate) == (4, 2)
    assert (schemes["protected"].failure.tried, schemes["protected"].failure.fatal) == (4, 0)
    assert len(schemes["fastest"].failure.fatal_edges) == 4 * 2 * 2
