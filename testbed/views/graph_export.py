"""The network as the source of a picture: TikZ for a paper, DOT for Graphviz."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from testbed.scenario.links import bundle_names, bundles_of, links_of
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


class _Arrow(NamedTuple):
    """A bundle, drawn as its first edge."""

    edge: Edge
    label: str
    is_used: bool


def _arrows(scenario: Scenario) -> dict[int, _Arrow]:
    edges, used, arrows = scenario.edges, used_edges(scenario), {}
    bundles, names = bundles_of(edges), bundle_names(edges)
    for bundle in bundles:
        first = bundle[0]
        name = f"{names[first]}: " if len(bundles) <= _NAMED_EDGES else ""
        width = f" ({len(bundle)} edges)" if len(bundle) > 1 else ""
        label = f"{name}{edges[first].delay}{width}"
        arrows[first] = _Arrow(edges[first], label, not used.isdisjoint(bundle))
    return arrows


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
    for (edge, label, is_used), route in _routes(scenario):
        styles = ["used", *["fatal"] * (edge.name in fatal_edges)] if is_used else ["unused"]
        mark = f" node[delay] {{{latex.text(label)}}}" if is_used or is_small else ""
        path = f"({ids[edge.tail]}) to{route}{mark} ({ids[edge.head]})"
        lines.append(rf"  \draw[{', '.join(styles)}] {path};")
    return "\n".join([*lines, r"\end{tikzpicture}", ""])


def _routes(scenario: Scenario) -> Iterator[tuple[_Arrow, str]]:
    """Each arrow to draw, and the TikZ that keeps it off its parallels.

    A link's idle direction is not drawn, and a link that is idle both ways is one line.
    """
    arrows = _arrows(scenario)
    by_ends: dict[frozenset[str], list[_Arrow]] = {}
    for link in links_of(scenario.edges):
        ways, edge = [arrows[e] for e in link if e in arrows], scenario.edges[link[0]]
        drawn = [arrow for arrow in ways if arrow.is_used] or ways[:1]
        by_ends.setdefault(frozenset((edge.tail, edge.head)), []).extend(drawn)
    for parallel in by_ends.values():
        step, middle = min(2 * _BEND_DEGREES, 160 / len(parallel)), (len(parallel) - 1) / 2
        for place, arrow in enumerate(parallel):
            edge = arrow.edge
            bend = round(step * (place - middle)) * (-1) ** (edge.tail > edge.head)
            if edge.tail == edge.head:
                route = f"[out=-60, in=-120, loop, distance={10 + 6 * place}mm]"
            else:
                route = f"[bend left={bend}]" if bend else ""
            yield arrow, route


def _dot_text(text: str) -> str:
    return f'"{text.translate(_DOT_ESCAPES)}"'


def to_dot(scenario: Scenario, fatal_edges: Collection[str] = ()) -> str:
    """Nodes are numbered and named by their labels, since DOT cannot quote every name as an id."""
    mixing = set(mixing_nodes(scenario))
    ids = {node: f"n{number}" for number, node in enumerate(inputs_of(scenario))}
    shapes = {"source": ", shape=box, penwidth=2", "sink": ", penwidth=2", "relay": ""}
    lines = ["digraph {", "  rankdir=LR;"]
    for node, number in ids.items():
        fill = ", style=filled, fillcolor=gray80" if node in mixing else ""
        lines.append(f"  {number} [label={_dot_text(node)}{shapes[_role(scenario, node)]}{fill}];")
    for edge, label, is_used in _arrows(scenario).values():
        look = ", color=darkorange3, penwidth=2" if edge.name in fatal_edges else ""
        if not is_used:
            look = ", color=gray70, fontcolor=gray50"
        facts = f"label={_dot_text(label)}, delay={edge.delay}"
        lines.append(f"  {ids[edge.tail]} -> {ids[edge.head]} [{facts}{look}];")
    return "\n".join([*lines, "}", ""])
