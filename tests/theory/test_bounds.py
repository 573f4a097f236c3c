import itertools
import math

import networkx
from hypothesis import given
from hypothesis import strategies as st

from testbed.theory.bounds import Reach
from tests.references import least_totals

NODES = st.sampled_from("stabcd")
NETWORKS = st.lists(st.tuples(NODES, NODES, st.integers(0, 9)), min_size=12, max_size=40)


@given(NETWORKS)
def test_flows_agree_with_networkx(edges):
    assert Reach(edges, "s").flow("t", 5).totals == least_totals(edges, "s", "t", 5)


@given(NETWORKS, st.integers(1, 3))
def test_the_lower_bound_is_its_definition(edges, rate):
    totals, expected = least_totals(edges, "s", "t", rate), None
    if len(totals) == rate:
        graph = networkx.MultiDiGraph()
        graph.add_weighted_edges_from(edges)
        before = networkx.shortest_path_length(graph, source="s", weight="weight")
        after = networkx.shortest_path_length(graph, target="t", weight="weight")
        walk = {
            (u, v, d): before.get(u, math.inf) + d + after.get(v, math.inf) for u, v, d in edges
        }
        expected = next(
            limit
            for limit in itertools.count(math.ceil(totals[-1] / rate))
            if len(least_totals([e for e in edges if walk[e] <= limit], "s", "t", rate)) == rate
        )
    assert Reach(edges, "s").lower_bound("t", rate) == expected
