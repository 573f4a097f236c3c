import pytest

import testbed
from testbed import Edge, Scenario
from testbed.scenario.resources import resources_of


def relay(ring, *mixes):
    """A node r with the inputs a and b, and an edge to the sink for each mix."""
    edges = [Edge("a", "s", "r", 3, {"m0": 1}), Edge("b", "s", "r", 1, {"m1": 1})]
    edges += [Edge("silent", "s", "r"), Edge("astray", "r", "x", 0, {"a": "z^9", "b": 1})]
    edges += [Edge(f"out{k}", "r", "t", 2, mix) for k, mix in enumerate(mixes)]
    return resources_of(Scenario(ring=ring, rate=2, source="s", sinks=["t"], edges=edges))


def test_the_butterfly_mixes_at_one_node():
    scenario = testbed.load("butterfly")
    found = resources_of(scenario)
    (mixer,) = [edge.tail for edge in scenario.edges if len(edge.mix) == 2]
    assert (found.links_used, found.mixing_nodes, found.memory) == (9, [mixer], {})


def test_what_carries_nothing_to_a_sink_is_not_counted():
    found = relay("GF(5)", {"a": 3, "silent": "z^4"})
    assert (found.links, found.links_used, found.mixing_nodes, found.memory) == (5, 2, [], {})


@pytest.mark.parametrize(
    ("ring", "mixes", "frames"),
    [
        ("GF(2)", [{"a": "z^3"}, {"a": "1+z"}], 3),
        ("GF(2)", [{"a": "z^2", "b": "z"}], 2),
        ("GF(2)", [{"a": "z^2"}, {"b": "z"}], 3),
        ("GF(2)", [{"a": "(1+z^2)/(1+z+z^2)"}], 2),
        ("Z(3)", [{"a": -2}], 0),
        ("Z(3)", [{"a": 18}], 2),
        ("Z(3)", [{"a": "1/4"}], 1),
    ],
)
def test_memory_is_that_of_the_shift_registers(ring, mixes, frames):
    assert relay(ring, *mixes).memory.get("r", 0) == frames
