"""The network as the source of a picture: TikZ for a paper, DOT for Graphviz."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from testbed.scenario.links import links_of
from testbed.scenario.model import Edge, Scenario, inputs_of
from testbed.scenario.resources import mixing_nodes, used_edges
from testbed.views import latex
from testbed.views.charts.layout import node_points

# With more edges than this, their names would bury the picture.
_NAMED_EDGES = 30
_SMALL_NODES = 16
# With its labels, a picture this wide fits the text of the article class.
_WIDEST_CM = 11
_BEND_DEGREES = 24

_TIKZ_STYLES = r"""  relay/.style={draw, circle, fill=white, inner sep=1.5pt, minimum size=%s},
  source/.style={relay, rectangle, very thick},
  sink/.style={relay, very thick},
  mixing/.style={fill=black!25},
  used/.style={->, >=stealth, semithick},
  unused/.style={black!30},
  fatal/.style={orange!80!black, very thick},
  delay/.style={pos=0.35, fill=white, text=black, inner sep=1pt, font=%s},"""

_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def _role(scenario: Scenario, node: str) -> str:
    return "source" if node == scenario.source else "sink" if node in scenario.sinks else "relay"


def _edge_label(scenario: Scenario, edge: Edge) -> str:
    return f"{edge.name}: {edge.delay}" if len(scenario.edges) <= _NAMED_EDGES else str(edge.delay)


def to_tikz(scenario: Scenario, fatal_edges: Collection[str] = ()) -> str:
    nodes, mixing = inputs_of(scenario), set(mixing_nodes(scenario))
    is_small = len(nodes) <= _SMALL_NODES
    points, _ = node_points(scenario)
    size = min(_WIDEST_CM, 3.5 * math.sqrt(len(nodes)))
    points = (points - points.min(axis=0)) * size / (np.ptp(points, axis=0).max() or 1)
    lines = [
        r"% Needs \usepackage{tikz}. Edges are marked with their delays in ticks.",
        r"\begin{tikzpicture}[font=" + (r"\small," if is_small else r"\tiny,"),
        _TIKZ_STYLES % (("6mm", r"\scriptsize") if is_small else ("2mm", r"\tiny")),
        "  every label/.style={inner sep=1pt}]",
    ]
    ids = {node: f"n{number}" for number, node in enumerate(nodes)}
    for node, (x, y) in zip(nodes, points.tolist(), strict=True):
        styles, name = [_role(scenario, node), *["mixing"] * (node in mixing)], latex.text(node)
        if not is_small or len(node) > 3:
            styles.append(f"label={{above:{{{name}}}}}")
            name = ""
        lines.append(
            rf"  \node[{', '.join(styles)}] ({ids[node]}) at ({x:.2f}, {y:.2f}) {{{name}}};"
        )
    for edge, is_used, route in _routes(scenario):
        styles = ["used", *["fatal"] * (edge.name in fatal_edges)] if is_used else ["unused"]
        label = latex.text(_edge_label(scenario, edge))
        mark = f" node[delay] {{{label}}}" if is_used or is_small else ""
        path = f"({ids[edge.tail]}) to{route}{mark} ({ids[edge.head]})"
        lines.append(rf"  \draw[{', '.join(styles)}] {path};")
    return "\n".join([*lines, r"\end{tikzpicture}", ""])


def _routes(scenario: Scenario) -> Iterator[tuple[Edge, bool, str]]:
    """Each edge to draw, whether it is used, and the TikZ that keeps it off its parallels.

    A link's idle direction is not drawn, and a link that is idle both ways is one line.
    """
    used = used_edges(scenario)
    bundles: dict[frozenset[str], list[int]] = {}
    for link in links_of(scenario.edges):
        edge = scenario.edges[link[0]]
        drawn = [number for number in link if number in used] or link[:1]
        bundles.setdefault(frozenset((edge.tail, edge.head)), []).extend(drawn)
    for bundle in bundles.values():
        step = min(2 * _BEND_DEGREES, 160 / len(bundle))
        for place, number in enumerate(bundle):
            edge = scenario.edges[number]
            bend = round(step * (place - (len(bundle) - 1) / 2)) * (-1) ** (edge.tail > edge.head)
            if edge.tail == edge.head:
                route = f"[out=-60, in=-120, loop, distance={10 + 6 * place}mm]"
            else:
                route = f"[bend left={bend}]" if bend else ""
            yield edge, number in used, route


def _dot_text(text: str) -> str:
    return f'"{text.translate(_DOT_ESCAPES)}"'


def to_dot(scenario: Scenario, fatal_edges: Collection[str] = ()) -> str:
    """Nodes are numbered and named by their labels, since DOT cannot quote every name as an id."""
    used, mixing = used_edges(scenario), set(mixing_nodes(scenario))
    ids = {node: f"n{number}" for number, node in enumerate(inputs_of(scenario))}
    shapes = {"source": ", shape=box, penwidth=2", "sink": ", penwidth=2", "relay": ""}
    lines = ["digraph {", "  rankdir=LR;"]
    for node, number in ids.items():
        fill = ", style=filled, fillcolor=gray80" if node in mixing else ""
        lines.append(f"  {number} [label={_dot_text(node)}{shapes[_role(scenario, node)]}{fill}];")
    for place, edge in enumerate(scenario.edges):
        look = ", color=darkorange3, penwidth=2" if edge.name in fatal_edges else ""
        if place not in used:
            look = ", color=gray70, fontcolor=gray50"
        facts = f"label={_dot_text(_edge_label(scenario, edge))}, delay={edge.delay}"
        lines.append(f"  {ids[edge.tail]} -> {ids[edge.head]} [{facts}{look}];")
    return "\n".join([*lines, "}", ""])
