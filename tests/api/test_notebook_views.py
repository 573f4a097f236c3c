import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import testbed
from tests.helpers import HOSTILE_NAMES, hostile_scenario


class Shown(HTMLParser):
    def __init__(self, subject):
        super().__init__()
        self.texts, self.images = [], []
        self.feed(subject._repr_html_())

    def handle_data(self, text):
        self.texts += [text] if text.strip() else []

    def handle_starttag(self, tag, attributes):
        if tag == "img":
            self.images.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]))


@pytest.mark.parametrize(
    "make",
    [
        lambda scenario: scenario,
        lambda scenario: testbed.analyze(scenario, details=True),
        lambda scenario: testbed.run(scenario, ticks=3),
        lambda scenario: testbed.run(scenario, ticks=9, fail="=1+1@4"),
    ],
    ids=["scenario", "analysis", "result", "lossy"],
)
def test_names_stay_text(make):
    assert set(HOSTILE_NAMES) <= set(Shown(make(hostile_scenario())).texts)


def test_a_scenario_is_a_picture_and_its_code():
    shown = Shown(testbed.load("butterfly"))
    assert {"s", "t1", "t2"} <= set(ElementTree.fromstring(shown.images[0]).itertext())
    assert "ac + bc" in shown.texts


def test_an_explanation_ends_in_the_messages():
    found = testbed.explain("shuttle", "v", messages=[[2, 1], [2, 1], [1, 2], [1, 1]])
    assert Shown(found).texts[-4:] == ["m_t", "(2  1)", "(1  2)", "(1  1)"]


def test_a_paced_run_is_short_at_a_prompt_and_shows_its_latency():
    result = testbed.run("triangle", ticks=60, pace="1ms", trace=True)
    assert len(repr(result.sinks["x"])) < 1000
    assert f"{result.sinks['x'].latency_ms.p99:,.2f}" in Shown(result).texts


def test_many_sinks_do_not_flood_the_page():
    edges = [testbed.Edge(f"e{k}", "s", f"t{k}", 1, {"m0": 1}) for k in range(200)]
    sinks = [edge.head for edge in edges]
    scenario = testbed.Scenario(ring="GF(2)", rate=1, source="s", sinks=sinks, edges=edges)
    analysis = testbed.analyze(scenario)
    assert max(len(repr(scenario)), len(repr(analysis))) < 200
    assert "These are the first 30 of 200 rows." in Shown(analysis).texts
