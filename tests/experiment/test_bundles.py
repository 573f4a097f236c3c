"""The edges of a bundle share one fate, whatever loses it, in memory and over UDP."""

import json
import shlex
from dataclasses import replace

import pytest

import testbed
from testbed import Edge, Scenario
from testbed.scenario.links import bundle_names
from tests.emulation.simulated import simulate
from tests.helpers import cli

pytestmark = pytest.mark.filterwarnings("ignore::testbed.InputWarning")
MASK = [int(tick**2 % 97 < 25) for tick in range(97)]
OVER_UDP = {"transport": "udp", "pace": "10ms", "recovery": "code"}
LOSSES = {
    "share": {"loss": 0.2},
    "bursts": {"loss": 0.2, "burst": 3},
    "model": {"loss": "gemodel 10% 30%"},
    "trace": {"loss_trace": MASK},
    "trace of a bundle": {"loss_trace": {"link": MASK}},
    "trace of an edge": {"loss_trace": {"b": MASK}},
    "fault of a bundle": {"fault": "link:loss=0.2"},
    "fault of an edge": {"fault": "c:loss=0.2"},
    "failure": {"fail": "link@9+4"},
    "erasures of a bundle": {"erasures": {"link": [7, 20]}},
    "erasures of two edges": {"erasures": {"a": [7], "c": [20]}},
}


def bundle(delay=2, **traits):
    """The code has the frames of `b` and `c` ready before those of `a`."""
    mixes = {"a": {"m0": 1}, "b": {"m1": "z"}, "c": {"m2": "z^3"}}
    edges = [Edge(e, "s", "t", delay, mix, bundle="link", **traits) for e, mix in mixes.items()]
    return Scenario(ring="GF(2^8)", rate=3, source="s", sinks=["t"], edges=edges)


def losses_in(result, wires, since=5):
    """The ticks that they lose, which must be the same once each has begun to carry frames."""
    assert result.verdict != "mismatch"
    assert result.recovery.period_ticks == 1
    records = result.recovery.edges | result.recovery.replies
    first, *others = (records[wire].lost_over_time[since:] for wire in wires)
    assert any(first)
    assert all(other == first for other in others)
    return first


@pytest.mark.parametrize("losses", LOSSES.values(), ids=LOSSES)
def test_a_code_loses_whole_packets(losses):
    options = {"ticks": 40, "deadline": 8, **losses}
    here, there = simulate(bundle(), **options), simulate(bundle(), **options, **OVER_UDP)
    assert losses_in(here, "abc") == losses_in(there, "abc")
    assert here.sinks["t"].delay_runs == there.sinks["t"].delay_runs


@pytest.mark.parametrize("case", ["share", "trace of an edge", "failure"])
def test_a_protocol_loses_whole_packets_and_whole_replies(case):
    options = {"protocol": "arq", "load": "1/2", "ticks": 20, "deadline": 30, **LOSSES[case]}
    here, there = simulate(bundle(), **options), simulate(bundle(), **options, **OVER_UDP)
    replies = [f"{edge}:replies" for edge in "abc"]
    assert losses_in(here, "abc") == losses_in(there, "abc")
    assert losses_in(here, replies) == losses_in(there, replies)
    assert (losses_in(here, replies) == losses_in(here, "abc")) == (case == "failure")


def test_a_stated_loss_is_that_of_the_link_with_one_edge():
    thin = replace(bundle(), rate=1, edges=[Edge("link", "s", "t", 2, {"m0": 1}, loss=0.2)])
    options = {"protocol": "arq", "load": "1/2", "ticks": 20, "deadline": 30}
    one, three = (testbed.run(code, **options) for code in (thin, bundle(loss=0.2)))
    assert losses_in(one, ["link"]) == losses_in(three, "abc")
    assert one.sinks["t"].delay_runs == three.sinks["t"].delay_runs
    assert one.sinks["t"].hindsight_runs == three.sinks["t"].hindsight_runs


@pytest.mark.parametrize("fault", [{"jitter": "30ms"}, {"corrupt": 0.1}])
def test_a_packet_is_lost_if_any_of_its_datagrams_is_late_or_damaged(fault):
    result = simulate(bundle(), ticks=40, deadline=8, lanes=1000, **fault, **OVER_UDP)
    assert not all(losses_in(result, "abc"))


def test_a_short_outage_costs_only_the_packets_that_leave_during_it():
    result = simulate(bundle(), ticks=40, deadline=8, outage="95ms+20ms", **OVER_UDP)
    assert sum(losses_in(result, "abc")) == 2


def test_a_bundle_with_no_delay_runs_over_udp():
    options = {"ticks": 40, "deadline": 8, "loss": 0.2}
    here, there = simulate(bundle(0), **options), simulate(bundle(0), **options, **OVER_UDP)
    assert losses_in(here, "abc") == losses_in(there, "abc")


def two_hops():
    """Both bundles bear one name."""
    first = [Edge(f"a{i}", "s", "r", 1, {f"m{i}": "z" if i else 1}, bundle="p") for i in range(2)]
    second = [Edge(f"b{i}", "r", "t", 1, {f"a{i}": 1}, bundle="p") for i in range(2)]
    return Scenario(ring="GF(2^8)", rate=2, source="s", sinks=["t"], edges=first + second)


def test_bundles_that_bear_one_name_are_lost_apart():
    assert bundle_names(two_hops().edges) == ["a0", "a0", "b0", "b0"]
    result = testbed.run(two_hops(), fault="p:loss=0.3", ticks=40, deadline=8)
    assert losses_in(result, ["a0", "a1"]) != losses_in(result, ["b0", "b1"])


def test_a_saved_run_is_repeated_and_replayed(tmp_path, monkeypatch):
    options = {"loss": 0.1, "loss_trace": {"p": MASK}, "ticks": 40, "deadline": 8}
    result = testbed.run(two_hops(), out=tmp_path / "run", **options)
    monkeypatch.chdir(tmp_path / "run")
    for command in result.command, result.recovery.replay:
        again = json.loads(cli(*shlex.split(command)[1:], "--json").out)["sinks"]["t"]
        for key in "delay_runs", "hindsight_runs":
            assert list(map(tuple, again[key])) == getattr(result.sinks["t"], key)


def test_two_edges_of_a_bundle_cannot_lose_in_two_ways():
    with pytest.raises(testbed.InputError, match="given twice for the bundle"):
        testbed.run(bundle(), fault=["a:loss=0.1", "b:loss=0.2"])
    with pytest.raises(testbed.InputError, match=r"the bundle .link. already has a trace"):
        testbed.run(bundle(), loss_trace={"a": MASK, "b": MASK})


def test_failures_and_pictures_have_one_link():
    (case,) = testbed.analyze(bundle(), failures=1).sinks["t"].failures.cases
    assert case.links == ["link"]
    for form, arrow in ("dot", " -> "), ("tikz", r"\draw"):
        picture = testbed.export(bundle(), form)
        assert picture.count(arrow) == picture.count("link: 2 (3 edges)") == 1
