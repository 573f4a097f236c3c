"""A link that really takes time, between two namespaces."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import testbed
from tests.hosts.namespaces import made_namespaces
from tests.hosts.support import write_hosts

# Long enough that a busy machine's hiccups are well within a fifth of a resent frame's time.
ONE_WAY_MS = 100


@pytest.fixture
def slow_link():
    with made_namespaces("ab") as spaces:
        spaces.delay("b", ONE_WAY_MS)
        yield spaces


def test_emulated_propagation_gives_the_tail_that_a_real_delay_does(slow_link):
    edges = [testbed.Edge("e", "s", "t", 2, {"m0": 1})]
    scenario = testbed.Scenario(ring="GF(2^8)", rate=1, source="s", sinks=["t"], edges=edges)

    def tail(where):
        # With this seed, edge "e" loses seven frames, far apart. Were they close, a hiccup could
        # decide whether one is lost twice, and in so short a run that one would be the tail.
        options = {"pace": f"{ONE_WAY_MS / 2}ms", "ticks": 150, "loss": 0.05, "seed": 70}
        result = testbed.run(scenario, **options, **where)
        assert result.verdict == "optimal"
        return result.sinks["t"].latency_ms.p99

    with ThreadPoolExecutor() as pool:
        across = {"hosts": slow_link.file, "propagation": "real"}
        real, emulated = pool.map(tail, [across, {"processes": 2}])
    assert real > 2.5 * ONE_WAY_MS
    assert emulated == pytest.approx(real, rel=0.2)


def test_a_cycle_of_one_tick_across_the_link_needs_its_round_trip(slow_link):
    a, b = slow_link.entries.values()
    hosts = write_hosts(a={**a, "nodes": ["v"]}, b={**b, "nodes": ["v2"]})
    with pytest.warns(testbed.InputWarning, match="it will fall ever further behind"):
        pacing = testbed.run("shuttle", hosts=hosts, pace="50ms", ticks=3).pacing
    # The link's own timer is good to about a millisecond each way.
    assert pacing.least_pace_ms >= 2 * (ONE_WAY_MS - 2)
    assert not pacing.kept
