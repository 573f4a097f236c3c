"""Each function gives what its command prints."""

import networkx
import pytest
import sympy

import testbed
from tests.helpers import cli

MESSAGES = [[2, 1], [2, 1], [1, 2], [1, 1]]


def test_inspect():
    printed = cli("inspect", "regular:8,3", "--seed", 2, "--source", 3, "--json").json
    assert testbed.inspect("regular:8,3", seed=2, source=3) == printed
    graph = networkx.cycle_graph(4)
    networkx.set_edge_attributes(graph, "5 ms", "latency")
    found = testbed.inspect(graph, source=0, tick_length="2ms")
    assert found["reach"]["2"] == {"max_flow": 2, "lower_bound": 6}
    with pytest.raises(testbed.InputError, match="only to a generator"):
        testbed.inspect(graph, seed=1)


async def test_explain_even_inside_trio():
    found = testbed.explain("shuttle", "v", messages=MESSAGES)
    assert [step["message"] for step in found.to_dict()["steps"]] == MESSAGES
    words = "explain", "shuttle", "--sink", "v", "--seed", 3
    assert testbed.explain("shuttle", "v", seed=3).to_latex() == cli(*words, "--latex").out


def test_latex_and_pictures():
    analysis = testbed.analyze("triangle", details=True)
    assert analysis.to_latex() == cli("analyze", "triangle", "--latex").out
    assert "darkorange" in testbed.export("triangle", "dot", mark_fatal=True)
    assert testbed.export("triangle", "tikz") == cli("analyze", "triangle", "--tikz").out
    with pytest.raises(testbed.InputError, match='unknown form "png"'):
        testbed.export("triangle", "png")


def test_list():
    listed = cli("list", "--json").json["scenarios"]
    rings = {name: scenario.ring for name, scenario in testbed.list_scenarios().items()}
    assert rings == {name: entry["ring"] for name, entry in listed.items()}


@pytest.mark.parametrize(
    ("ring", "rows", "z"),
    [
        ("Z[i](2+i)", "[[5, i], [z, 1/(2-i)]]", "2 + I"),
        ("Z[w](1-w)", "[[3, w], [z, 1/2]]", "(3 - sqrt(-3)) / 2"),
        ("GF(3)[x](x^2+1)", "[[z*x, 0], [0, 7]]", "x**2 + 1"),
    ],
)
def test_sympy_confirms_the_inverse_in_each_localised_ring(ring, rows, z):
    analysis = testbed.analyze(testbed.from_matrix(rows, ring=ring), details=True)
    sink, delay = analysis.workings.sinks["t"], analysis.sinks["t"].optimal_delay
    f, a = map(analysis.to_sympy, (sink.matrix, sink.invariant_decoding_matrix))
    assert delay == 1
    for entry in f * a - sympy.sympify(z) * sympy.eye(2):
        numerator = sympy.together(entry).as_numer_denom()[0]
        assert numerator.expand(modulus=3 if ring.startswith("GF") else None) == 0


def test_every_matrix_of_the_workings_prints_minus_one_as_that():
    code = testbed.from_matrix("[[z^3 - 1]]", ring="GF(257)")
    sink = testbed.analyze(code, details=True).workings.sinks["t"]
    assert (sink.matrix, sink.decoding_matrix) == ([["-1+z^3"]], [["-1"]])
