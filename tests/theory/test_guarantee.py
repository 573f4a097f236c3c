import itertools
import random

import pytest

import testbed
from testbed import Edge, Scenario
from testbed.scenario.links import bundles_of, links_of
from testbed.theory.loss_patterns import LossBudget
from testbed.theory.properties import CodeProperties
from tests.design.streaming_benchmark import streaming

pytestmark = pytest.mark.filterwarnings("ignore::testbed.InputWarning")


def guarantee_of(scenario, survive):
    return CodeProperties.of(scenario, survive=survive).sinks["t"].guarantee


def is_admissible(ticks, n, b, t):
    windows = ([tick for tick in ticks if start <= tick <= start + t] for start in ticks)
    return all(len(lost) <= n or len(lost) == lost[-1] - lost[0] + 1 <= b for lost in windows)


def admissible(length, survive):
    subsets = (itertools.combinations(range(length), size) for size in range(length + 1))
    return [ticks for ticks in itertools.chain(*subsets) if is_admissible(ticks, *survive)]


def loses_a_message(scenario, erasures, deadline, **options):
    result = testbed.run(scenario, erasures=erasures, deadline=deadline, **options)
    assert result.verdict in ("optimal", "lossy")
    return result.sinks["t"].messages_lost > 0


def survives_in_emulation(scenario, survive, deadline):
    """One run for each link plays all patterns that could strike a message, a window apart."""
    patterns, period = admissible(deadline + 1, survive), deadline + 1 + survive[2]
    for link in links_of(scenario.edges):
        bundles = [bundle for bundle in bundles_of(scenario.edges) if bundle[0] in link]
        cases = list(itertools.product(patterns, repeat=len(bundles)))
        erasures = {
            scenario.edges[edge].name: [
                period * place + tick for place, case in enumerate(cases) for tick in case[way]
            ]
            for way, bundle in enumerate(bundles)
            for edge in bundle
        }
        if loses_a_message(scenario, erasures, deadline, ticks=period * len(cases)):
            return False
    return True


def random_code(stream):
    """Bundles on a line with a short cut, which mix with memory or only forward."""
    ring, size = stream.choice([("GF(2)", 2), ("GF(3)", 3), ("GF(2^4)", 16)])
    rate = stream.randint(1, 2)
    streams = {"s": [f"m{i}" for i in range(rate)], "a": [], "t": []}
    edges, forwards = [], stream.random() < 0.4
    for tail, head in stream.choice([["st"], ["sa", "at"], ["sa", "at", "st"], ["sa", "sa", "at"]]):
        bundle, delay = f"b{len(edges)}", stream.randrange(2)
        for place in range(rate + stream.randint(1, 2)):
            mix = {
                name: "+".join(f"{stream.randrange(size)}*z^{lag}" for lag in range(3))
                for name in streams[tail]
            }
            if forwards and tail == "a":
                mix = {streams[tail][place % len(streams[tail])]: 1}
            edges.append(Edge(f"e{len(edges)}", tail, head, delay, mix, bundle=bundle))
            streams[head].append(edges[-1].name)
    return Scenario(ring=ring, rate=rate, source="s", sinks=["t"], edges=edges)


def agreed_outcome(scenario, survive):
    found = guarantee_of(scenario, survive)
    if found.holds:
        assert survives_in_emulation(scenario, survive, found.deadline)
    else:
        assert all(is_admissible(ticks, *survive) for ticks in found.counterexample.values())
        deadline = 20 if found.deadline is None else found.deadline
        assert loses_a_message(scenario, found.counterexample, deadline)
    return found.holds


def test_the_check_agrees_with_emulation_of_every_pattern():
    stream = random.Random(0)
    budgets = [(1, 1, 0), (1, 1, 1), (1, 1, 2), (1, 2, 2), (1, 2, 3), (2, 2, 3)]
    outcomes = [agreed_outcome(random_code(stream), stream.choice(budgets)) for _ in range(20)]
    assert min(outcomes.count(True), outcomes.count(False)) >= 4


@pytest.mark.parametrize(
    "survive", [(1, 1, 0), (1, 3, 1), (1, 2, 4), (2, 2, 3), (2, 4, 5), (3, 4, 4)]
)
def test_the_patterns_are_those_of_the_definition(survive):
    assert LossBudget(*survive).patterns(9) == admissible(9, survive)


def test_a_block_code_along_diagonals_fails_a_burst_that_a_streaming_code_repairs():
    mixes = [{f"m{i}": 1} for i in range(3)]
    mixes += [{f"m{i}": f"{(i + 1) ** (j - 3)}*z^{j - i}" for i in range(3)} for j in (3, 4)]
    edges = [Edge(f"e{j}", "s", "t", 1, mix, bundle="link") for j, mix in enumerate(mixes)]
    block = Scenario(ring="GF(7)", rate=3, source="s", sinks=["t"], edges=edges)
    assert agreed_outcome(block, (2, 2, 4))
    assert not agreed_outcome(block, (1, 2, 3))
    code = streaming((1, 2, 3))
    assert (code.rate, len(code.edges), agreed_outcome(code, (1, 2, 3))) == (3, 5, True)


def test_each_direction_of_a_link_loses_packets_of_its_own():
    # One copy crosses from a to b, and the other from b to a a tick later.
    edges = [
        Edge("sa", "s", "a", 0, {"m0": 1}),
        Edge("sb", "s", "b", 1, {"m0": 1}),
        Edge("ab", "a", "b", 0, {"sa": 1}),
        Edge("ba", "b", "a", 0, {"sb": 1}),
        Edge("bt", "b", "t", 1, {"ab": 1}),
        Edge("at", "a", "t", 0, {"ba": 1}),
    ]
    crossing = Scenario(ring="GF(2)", rate=1, source="s", sinks=["t"], edges=edges)
    assert guarantee_of(crossing, (1, 1, 2)).counterexample == {"ab": [0], "ba": [1]}
    assert not agreed_outcome(crossing, (1, 1, 2))


def test_the_guarantee_is_in_the_json_only_when_it_is_asked_for():
    code = streaming((1, 1, 1))
    asked, plain = (CodeProperties.of(code, survive=s).to_dict() for s in ("1,1,1", None))
    expected = {"holds": True, "patterns": 2, "deadline": 2, "counterexample": None}
    expected |= {"lost_packets": None}
    assert (asked["sinks"]["t"].pop("guarantee"), list(asked.pop("survive"))) == (
        expected,
        [1, 1, 1],
    )
    assert asked == plain


@pytest.mark.parametrize(
    ("ring", "mix", "survive", "reason"),
    [
        ("Z(3)", "1", (1, 1, 1), "carry into later ticks"),
        ("GF(3)", "1/(1+z)", (1, 1, 1), "without feedback"),
        ("GF(3)", "1", (10, 10, 30), "more than 100,000 patterns"),
        ("GF(3)", "1", (2, 1, 3), "B, which is at least N"),
        ("GF(3)", "1", "2,3", "takes N,B,T"),
    ],
)
def test_what_cannot_be_proved_is_refused(ring, mix, survive, reason):
    link = Scenario(
        ring=ring, rate=1, source="s", sinks=["t"], edges=[Edge("e", "s", "t", 1, {"m0": mix})]
    )
    with pytest.raises(testbed.InputError, match=reason):
        guarantee_of(link, survive)
