from dataclasses import replace

import pytest

from testbed import Edge, InputError, Scenario
from testbed.scenario.files import parse_scenario, to_toml
from testbed.scenario.links import bundles_of, links_of


def test_parallel_edges_pair_off_in_order_and_loops_stand_alone():
    ends = ["ab", "ab", "ba", "cc", "cc", "ba", "ba", "bc"]
    edges = [Edge(str(number), *pair) for number, pair in enumerate(ends)]
    assert links_of(edges) == [(0, 2), (1, 5), (3,), (4,), (6,), (7,)]


def test_a_bundle_and_its_opposite_are_one_link():
    kinds = ["ab1x", "ba1y", "ab1x", "ab2x", "ab1", "ba1y", "ac1x", "ab1", "ba1"]
    edges = [
        Edge(str(number), *kind[:2], int(kind[2]), bundle=kind[3:] or None)
        for number, kind in enumerate(kinds)
    ]
    assert bundles_of(edges) == [(0, 2), (1, 5), (3,), (4,), (6,), (7,), (8,)]
    assert links_of(edges) == [(0, 2, 1, 5), (3, 8), (4,), (6,), (7,)]


def test_a_bundle_is_saved_and_has_one_loss():
    edges = [Edge(name, "s", "t", 1, {"m0": "1"}, 0.1, "trunk") for name in "ab"]
    scenario = Scenario(ring="GF(2)", rate=1, source="s", sinks=["t"], edges=edges)
    assert parse_scenario(to_toml(scenario)).edges == tuple(edges)
    for loss in (0.2, None):
        with pytest.raises(InputError, match='"a" and "b" of the bundle "trunk"'):
            replace(scenario, edges=[edges[0], replace(edges[1], loss=loss)])
