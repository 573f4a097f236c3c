import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.theory.capacity import capacities
from tests.design.networks import blank

NODES = st.sampled_from("stuabc")
SHARES = st.sampled_from([0, 0.1, 0.35, 0.9, 0.99, 1])


@given(st.lists(st.tuples(NODES, NODES, SHARES, st.booleans()), min_size=8, max_size=30))
def test_capacities_agree_with_networkx(drawn):
    edges = [("s", "a", 1, False), ("t", "u", 0.5, False), *drawn]
    scenario = blank([(tail, head, 1) for tail, head, _, _ in edges], ["t", "u"], 1)
    for chosen in (None, [number for number, edge in enumerate(edges) if edge[3]]):
        graph = networkx.empty_graph("stu", networkx.DiGraph)
        for number in range(len(edges)) if chosen is None else chosen:
            tail, head, share, _ = edges[number]
            graph.add_edge(tail, number, capacity=share)
            graph.add_edge(number, head)
        expected = {sink: networkx.maximum_flow_value(graph, "s", sink) for sink in "tu"}
        assert capacities(scenario, [edge[2] for edge in edges], chosen) == pytest.approx(expected)
