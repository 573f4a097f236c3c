from testbed import Edge
from testbed.scenario.links import links_of


def test_parallel_edges_pair_off_in_order_and_loops_stand_alone():
    ends = ["ab", "ab", "ba", "cc", "cc", "ba", "ba", "bc"]
    edges = [Edge(str(number), *pair) for number, pair in enumerate(ends)]
    assert links_of(edges) == [(0, 2), (1, 5), (3,), (4,), (6,), (7,)]
