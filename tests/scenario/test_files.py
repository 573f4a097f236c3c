from pathlib import Path

import networkx
import pytest

import testbed
from testbed.scenario.files import bundled_scenarios, parse_scenario, to_toml
from testbed.scenario.graphs import coded_edges
from tests.helpers import CASES, hostile_scenario

GOOD = """\
ring = "GF(2)"
rate = 1
source = "s"
sinks = ["t"]

[[edge]]
name = "a"
from = "s"
to = "t"
delay = 1
mix = { m0 = "1" }
"""
LOOP = """
[[edge]]
name = "out"
from = "t"
to = "u"
mix = { a = "1", back = "1" }

[[edge]]
name = "back"
from = "u"
to = "t"
mix = { out = "1+z" }
"""


@pytest.mark.parametrize("path", [*bundled_scenarios().values(), *CASES], ids=lambda p: p.stem)
def test_scenarios_survive_saving(path):
    scenario = testbed.load(path)
    assert parse_scenario(to_toml(scenario)) == scenario


@pytest.mark.parametrize("written", ["0.25", '"25%"'])
def test_a_loss_is_saved_only_where_it_is_set(written):
    scenario = parse_scenario(f"{GOOD}loss = {written}\n{LOOP.replace('1+z', 'z')}")
    assert [edge.loss for edge in scenario.edges] == [0.25, None, None]
    assert to_toml(scenario).count("loss") == 1
    assert parse_scenario(to_toml(scenario)) == scenario


@pytest.mark.parametrize("written", ["25", "-0.1", "true", "nan", "[1]"])
def test_a_bad_loss_is_refused(written):
    with pytest.raises(testbed.InputError, match='edge "a": loss: '):
        parse_scenario(f"{GOOD}loss = {written}\n")


def test_a_graph_gives_its_losses():
    graph = networkx.DiGraph([("s", "t", {"mix": {"m0": 1}, "loss": 0.25})])
    assert [edge.loss for edge in coded_edges(graph)] == [0.25]


def test_odd_names_survive_saving():
    text = to_toml(hostile_scenario())
    assert testbed.analyze(parse_scenario(text)) == testbed.analyze(hostile_scenario())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sinks", "sink", 'unknown key "sink"; did you mean "sinks"?'),
        ("delay", "dealy", 'edge 1: unknown key "dealy"; did you mean "delay"?'),
        ("rate = 1\n", "", 'the key "rate" is missing'),
        ("rate = 1", "rate = 1\nRate = 2", "given twice"),
        ("rate = 1", "rate = 0", "rate must be a whole number"),
        ("rate = 1", "rate = true", "rate must be a whole number"),
        ("rate = 1", "format = 2\nfuture = 1", "later release"),
        ("delay = 1", "delay = -1", 'edge "a": delay'),
        ("delay = 1", "delay = 1.5", "not 1.5"),
        ("m0 =", "m1 =", 'edge "a": mix: unknown input of node "s": "m1"'),
        ('"1" }', '"1/z" }', 'edge "a": mix: "m0": "1/z" is not in GF(2)'),
        ('{ m0 = "1" }', "3", "mix must be a table"),
        ('["t"]', '["tt"]', 'unknown sink "tt"; did you mean "t"?'),
        ('["t"]', '"t"', "sinks must be a list"),
        ('["t"]', '["s"]', "is the source"),
        ('["t"]', '["t", "t"]', "listed twice"),
        ('["t"]', "[]", "at least one"),
        ('["t"]', '["t"; "u"]', "not semicolons"),
        ('name = "a"', 'name = "a\\u001b[31m"', "control character"),
        ('"GF(2)"', "“GF(2)”", "curly quotes"),
        ("ring", "My network\nring", "line 1"),
        ("[[edge]]", GOOD[GOOD.index("[[") :] + "[[edge]]", 'already named "a"'),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(old, new, message):
    Path("net.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(testbed.InputError) as caught:
        testbed.load("net.toml")
    assert str(caught.value).startswith("net.toml: ")
    assert message in str(caught.value)


def test_an_acausal_code_is_refused_with_its_cycle():
    with pytest.raises(testbed.InputError, match=r'not causal.*"out" → "back" → "out"'):
        parse_scenario(GOOD + LOOP)
    assert parse_scenario(GOOD + LOOP.replace("1+z", "z"))
    assert parse_scenario((GOOD + LOOP.replace("1+z", "6")).replace("GF(2)", "Z(3)"))


def test_saving_never_overwrites_unasked():
    Path("mine.toml").write_text("precious")
    with pytest.raises(testbed.InputError, match="already exists"):
        testbed.save(testbed.load("shuttle"), "mine.toml")
    assert Path("mine.toml").read_text() == "precious"
    testbed.save(testbed.load("shuttle"), "mine.toml", overwrite=True)
    assert testbed.load("mine.toml") == testbed.load("shuttle")


def test_a_wrong_bundled_name_gets_the_nearest():
    with pytest.raises(testbed.InputError, match='did you mean "shuttle"'):
        testbed.load("shutle")
