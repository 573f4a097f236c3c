from dataclasses import replace

import pytest

import testbed
from testbed.design.methods import design
from testbed.design.request import pose
from testbed.theory.properties import CodeProperties
from testbed.topology.loading import open_network
from tests.design.networks import blank
from tests.design.streaming_benchmark import design_all, is_optimal_and_proved, streaming


def test_small_guarantees_are_met_at_the_highest_rate():
    assert design_all(4)[:2] == (20, 20)
    assert is_optimal_and_proved(3, 6, 8)


@pytest.mark.parametrize("ring", ["GF(2^4)", "GF(7^2)", "GF(257)", "GF(2^16)", "GF(2147483647)"])
def test_a_burst_and_scattered_losses_are_repaired_in_time_at_every_sink(ring):
    edges = [("s", "a", 1), ("a", "t", 2), ("a", "u", 0), ("s", "u", 4)]
    code = streaming((2, 3, 5), blank(edges, ["t", "u"], 1), ring=ring)
    assert (code.rate, len(code.edges), "code rate is 4/7" in code.description) == (4, 28, True)
    assert {edge.bundle for edge in code.edges if edge.mix} == {"e0", "e1", "e2"}
    lost = {edge.name: [10, 11, 12, 18, 21] for edge in code.edges if edge.bundle == "e0"}
    sinks = testbed.run(code, ticks=25, erasures=lost, deadline=3 + 5).sinks
    assert [(s.optimal_delay, s.messages_lost, s.delay_ticks.max) for s in sinks.values()] == [
        (3, 0, 8),
        (1, 0, 6),
    ]


def test_a_longer_burst_is_refuted():
    guarantee = CodeProperties.of(streaming((2, 3, 5)), survive=(2, 4, 5)).sinks["t"].guarantee
    assert not guarantee.holds
    (first, *_, last) = ticks = guarantee.counterexample["e0.1"]
    assert len(ticks) == last - first + 1 == 4


def test_edges_keep_the_loss_of_their_link():
    link = blank([("s", "t", 1)], ["t"], 1)
    lossy = replace(link, edges=[replace(link.edges[0], loss=0.1)])
    assert [edge.loss for edge in streaming((1, 1, 1), lossy).edges] == [0.1, 0.1]


@pytest.mark.parametrize(
    ("posed", "asked", "reason"),
    [
        ({"rate": 1}, {}, "--rate does not apply"),
        ({"protect": 1}, {}, "--protect applies to the method fastest"),
        ({"ring": "Z(3)"}, {}, "digits carry"),
        ({"ring": "GF(2)"}, {}, r"no code over GF\(2\) that survives 2,3,5; choose a larger field"),
        ({}, {"spread": 2}, "--spread does not apply"),
        ({}, {"memory": 2}, "--memory does not apply"),
        ({}, {"survive": None}, "needs --survive"),
        ({}, {"survive": "2,6,5"}, "T must be at least B"),
        ({}, {"survive": "1,1,65"}, "65 streams"),
        ({}, {"capacity": 2}, "has bundles already"),
    ],
)
def test_what_cannot_apply_is_refused(posed, asked, reason):
    asked = {"survive": "2,3,5", **asked}
    ring = open_network("ring:4", {"capacity": asked.pop("capacity", None)})
    problem = pose(ring, sinks="2", **posed)
    with pytest.raises(testbed.InputError, match=reason):
        design(problem, "streaming", asked.pop("memory", None), 0, **asked)
