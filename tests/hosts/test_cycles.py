import itertools
from collections import Counter

import networkx
from hypothesis import example, given
from hypothesis import strategies as st

import testbed
from testbed.hosts.cycles import TIGHT_TICKS, Hop, partition_around_cycles, tight_edges
from testbed.hosts.placement import place
from tests.hosts.support import write_hosts

NODES = "abcdefgh"
hops = st.lists(st.builds(Hop, *[st.sampled_from(NODES)] * 2, st.integers(0, 6)), max_size=16)


def spread(hops, pinned, hosts, nodes=NODES):
    ends = [(tail, head) for tail, head, _ in hops]
    return partition_around_cycles(list(nodes), ends, tight_edges(hops), pinned, hosts)


@given(hops)
def test_each_edges_tightest_cycle_is_that_found_by_listing_all_cycles(hops):
    graph, expected = networkx.DiGraph(), {}
    for tail, head, ticks in sorted(hops, reverse=True):
        graph.add_edge(tail, head, ticks=ticks)
    for cycle in networkx.simple_cycles(graph):
        steps = list(itertools.pairwise([*cycle, cycle[0]]))
        ticks = max(1, sum(graph.edges[step]["ticks"] for step in steps))
        if len(cycle) > 1 and ticks <= TIGHT_TICKS:
            expected |= {step: min(ticks, expected.get(step, ticks)) for step in steps}
    assert tight_edges(hops) == expected


@given(hops, st.integers(2, 5), st.sampled_from(NODES))
def test_pins_hold_and_no_host_is_left_empty(hops, hosts, pin):
    pinned = {"a": 0, pin: 1}
    host_of = spread(hops, pinned, hosts)
    assert list(host_of) == list(NODES)
    assert pinned.items() <= host_of.items()
    assert set(host_of.values()) == set(range(hosts))


@given(hops)
@example([Hop("a", "h", 1), Hop("h", "a", 1), Hop("a", "b", 1), Hop("g", "h", 1)])
def test_two_hosts_cut_no_tight_cycle_unless_they_must(hops):
    tight = networkx.Graph(list(tight_edges(hops)))
    tight.add_nodes_from(NODES)
    host_of = spread(hops, {}, 2)
    assert networkx.is_connected(tight) or all(host_of[u] == host_of[v] for u, v in tight.edges)


def test_shuttle_keeps_its_cycles_whole_unless_pins_part_them():
    def groups(left=(), **right):
        placement = place(testbed.load("shuttle"), write_hosts(left=dict(left), right=right), None)
        return sorted((set(placement.nodes_on(host)) for host in (0, 1)), key=len)

    assert groups() == groups(nodes=["v"]) == [{"s"}, {"r1", "r2", "v", "v2", "w", "w2"}]
    assert list(map(len, groups({"nodes": ["v"]}, nodes=["w"]))) == [3, 4]


def test_a_network_that_is_all_cycles_is_still_shared_and_cut_where_it_is_slack():
    nodes = [str(number) for number in range(40)]
    ticks = [3 if number in (16, 39) else 1 for number in range(40)]
    forward = [Hop(nodes[k], nodes[(k + 1) % 40], ticks[k]) for k in range(40)]
    ring = [*forward, *(Hop(head, tail, ticks) for tail, head, ticks in forward)]
    host_of = spread(ring, {}, 2, nodes)
    assert {ticks for tail, head, ticks in ring if host_of[tail] != host_of[head]} == {3}
    uniform = spread([hop._replace(ticks=1) for hop in ring], {}, 2, nodes)
    assert list(Counter(uniform.values()).values()) == [20, 20]
