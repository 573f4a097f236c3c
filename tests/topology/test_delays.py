"""Which attribute gives a link's delay, and in which unit."""

import json

import networkx
import pytest

import testbed
from tests.helpers import cli, refusal
from tests.topology.reading import arcs, read, refusal_of


def link(attributes, **graph):
    links = [{"source": "a", "target": "b", **attributes}]
    return json.dumps({"directed": True, "graph": graph, "links": links})


@pytest.mark.parametrize(
    "attributes",
    [
        *({key: 6} for key in ("LinkDelay", "propagation_delay_ms", "avg_latency", "PropDelay")),
        *({key: 6} for key in ("delays", "One-way delay [ms]", "latencyMs", "lat_ms", "time_ms")),
        *({key: 12} for key in ("rtt_ms", "RTT", "avg_rtt", "Round-trip time (ms)", "ping")),
        *({key: 1200} for key in ("km", "Link Length (km)", "fiber_km", "LinkDistance")),
        *({key: 6000} for key in ("link_delay_us", "Latency (µs)", "delay in microseconds")),
        {"length_meters": 1.2e6},
        {"miles": 745.645},
        {"rtt_s": 0.012},
        {"qos": {"delay": "6ms", "bw": 3}},
        {"metrics": {"latency": {"value": 6000, "unit": "us"}}},
        {"delay": 6000, "delay_unit": "us"},
        {"length": 1.2e6, "osmid": 7},
        {"label": "6 ms"},
        {"rtt": 12, "km": 1},
        {"latency": 6, "max_latency": 9, "rtt": 99, "jitter": "2ms"},
        {"dist": 1200, "queue_length": 100, "wavelength": 1550, "delay_variation": 3},
    ],
    ids=str,
)
def test_six_milliseconds(attributes):
    assert arcs(read(link(attributes), tick_length="0.5ms")) == [("a", "b", 12)]


@pytest.mark.parametrize(
    "attributes",
    [
        *({key: 6} for key in ("delay_cycles", "latency_ps", "max_latency", "queue_delay_ms")),
        *({key: 6} for key in ("length_ft", "admin_distance", "Latenz", "Laufzeit (ms)", "time")),
        {"min_latency": 4, "avg_latency": 6},
        {"delay_forward": 6, "dist": 1},
        {"label": "10G, 6ms"},
        {"options": "bw=10 delay=6"},
    ],
    ids=str,
)
def test_an_unclear_attribute_is_named_and_can_be_settled(attributes):
    message = refusal_of(link(attributes))
    assert next(iter(attributes)).lower() in message
    assert "--delay-from" in message
    assert arcs(read(link(attributes), delay_from="none")) == [("a", "b", 1)]


def test_the_unit_of_the_whole_network():
    assert arcs(read(link({"delay": 6000}, delay_unit="us"))) == [("a", "b", 6)]
    graph = networkx.DiGraph([("a", "b", {"length": 1.2e6})], created_with="OSMnx 2.0")
    assert testbed.design_code(graph, source="a", sinks=["b"]).edges[0].delay == 6


@pytest.mark.parametrize(
    ("choice", "ticks"),
    [("weight:ms", 3), ("Weight:km", 1), ("rtt", 10), ("rtt:s", 10_000), ("hops:ticks", 0)],
)
def test_delay_from(choice, ticks):
    text = link({"delay": 7, "weight": 2.5, "rtt": 20, "qos": {"hops": 0}})
    assert arcs(read(text, delay_from=choice)) == [("a", "b", ticks)]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("wieght:ms", 'did you mean "weight"'),
        ("weight", "has no known unit"),
        ("weight:ft", 'unknown unit "ft"'),
        ("weight:ticks", "not a whole number"),
        ("coordinates", "has no latitude and longitude"),
        ("", "expected NAME or NAME:UNIT"),
    ],
)
def test_a_bad_delay_from(choice, message):
    assert message in refusal_of(link({"weight": 2.5}), delay_from=choice)


def test_coordinates_can_be_preferred():
    nodes = [{"id": "a", "lat": 0, "lon": 0}, {"id": "b", "lat": 0, "lon": 9}]
    text = json.dumps(json.loads(link({"length": 5})) | {"nodes": nodes})
    # Nine degrees of the equator are 1,001 km.
    assert arcs(read(text, delay_from="coordinates")) == [("a", "b", 6)]


def test_the_notes_say_what_was_used_and_what_was_not():
    notes = read(link({"rtt_ms": 12, "km": 9})).notes
    assert "delay of 1 link: from a time with a unit (`rtt_ms`, a round trip, so halved)" in notes
    assert 'not used for delays, unless --delay-from asks: "km"' in notes


def test_the_options_reach_a_run_and_are_refused_for_a_scenario():
    read("# Directed graph\nfrom,to,weight\nb,a,5\n")
    options = ["--undirected", "--delay-from", "weight:ms"]
    result = cli("analyze", "net", "--source", "a", "--sinks", "b", *options, "--json").json
    assert result["sinks"]["b"]["optimal_delay"] == 5
    for option in (options[:1], options[1:]):
        assert "already directed and in ticks" in refusal("inspect", "shuttle", *option)
