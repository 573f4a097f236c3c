import networkx
import pytest

import testbed
from testbed.design.copies import two_copies
from testbed.design.request import pose
from testbed.topology.loading import as_topology, open_network
from tests.design.networks import blank, cyclic_graph


def copies_for(edges, sinks, rate):
    return two_copies(pose(as_topology(blank(edges, sinks, rate), "graph")), 0)


@pytest.mark.parametrize(("seed", "rate", "sinks"), [(0, 1, "all"), (1, 1, "all"), (2, 2, [3, 6])])
def test_nothing_is_mixed_and_no_failure_of_one_link_is_fatal(seed, rate, sinks):
    graph = cyclic_graph(seed, degree=2 + rate)
    code = two_copies(pose(open_network(graph, {}), source=0, sinks=sinks, rate=rate), seed)
    assert {tuple(edge.mix.values()) for edge in code.edges} <= {(), ("1",)}
    for sink in testbed.analyze(code, failures=1).sinks.values():
        assert sink.failures.worst_delay is not None


def test_it_gives_up_the_shortest_path_where_that_leaves_no_second():
    code = copies_for(
        [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "b", 6), ("a", "t", 5)], ["t"], 1
    )
    sink = testbed.analyze(code, failures=1).sinks["t"]
    assert (sink.optimal_delay, sink.failures.worst_delay) == (6, 7)


def test_around_a_ring_the_copies_go_opposite_ways():
    ring = networkx.cycle_graph(7)
    networkx.set_edge_attributes(ring, 1, "delay")
    code = two_copies(pose(open_network(ring, {}), source=0, sinks="all", rate=1), 0)
    sinks = testbed.analyze(code, failures=1).sinks.values()
    assert [sink.failures.worst_delay for sink in sinks] == [6, 5, 4, 4, 5, 6]


def test_there_are_none_where_only_coding_protects():
    assert copies_for([("s", "t", 1)] * 3, ["t"], 2) is None
