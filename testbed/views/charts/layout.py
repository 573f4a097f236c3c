"""Where to draw each node."""

import math
from collections.abc import Mapping

import networkx
import numpy as np

from testbed.algebra.kernels import Array
from testbed.scenario.model import Scenario, inputs_of

SPREAD_FROM = 60
_LANDMARKS = 40
_STRESS_UP_TO = 800
_ROUNDS = 80


def node_points(scenario: Scenario) -> tuple[Array, str]:
    """A point for each node, in the order of `inputs_of`, and a sentence on where they are from."""
    nodes = list(inputs_of(scenario))
    graph = networkx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((e.tail, e.head) for e in scenario.edges if e.tail != e.head)
    if 2 * len(set(scenario.positions.values())) <= len(nodes):
        return _from_distances(graph), "The layout is automatic."
    known = _projected(scenario.positions) if scenario.geographic else scenario.positions
    points = _filled_in(graph, known)
    origin = "Nodes stand at their coordinates"
    if len(known) < len(nodes):
        origin += ", or near their neighbours if they have none"
    if len(nodes) > SPREAD_FROM:
        # Blending each axis with its rank keeps the order of the nodes and opens up clusters.
        ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) / len(nodes)
        points = 0.3 * points + 0.7 * ranks * np.ptp(points, axis=0) ** 0.5 * np.ptp(points) ** 0.5
        origin += ", with crowded regions spread out"
    return _apart(points), origin + "."


def _projected(positions: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """The map is cut at the widest gap in longitude, which may not be the date line."""
    longitudes = np.sort([lon % 360 for lon, _ in positions.values()])
    gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
    west = longitudes[gaps.argmax()] - 1e-6
    scale = max(0.3, math.cos(math.radians(np.mean([lat for _, lat in positions.values()]))))
    return {name: ((lon - west) % 360 * scale, lat) for name, (lon, lat) in positions.items()}


def _filled_in(graph: networkx.Graph, known: Mapping[str, tuple[float, float]]) -> Array:
    given = np.array(list(known.values()))
    given -= given.min(axis=0)
    points = dict(zip(known, given, strict=True))
    missing = [node for node in graph if node not in known]
    points |= dict.fromkeys(missing, given.mean(axis=0))
    for _ in range(20):
        for node in missing:
            if graph[node]:
                points[node] = np.mean([points[other] for other in graph[node]], axis=0)
    return np.array([points[node] for node in graph])


def _apart(points: Array) -> Array:
    """Nudge nodes that would hide each other."""
    if len(points) > _STRESS_UP_TO:
        return points
    least = (np.ptp(points, axis=0).max() or 1) * min(0.045, 0.35 / math.sqrt(len(points)))
    places = points @ [1, 1j] + 1e-3 * least * np.exp(2.4j * np.arange(len(points)))
    for _ in range(25):
        gaps = places[:, None] - places
        sizes = np.abs(gaps) + 1e-12
        places = places + 0.4 * (gaps / sizes * np.maximum(0, least - sizes)).sum(axis=1)
    return np.column_stack([places.real, places.imag])


def _from_distances(graph: networkx.Graph) -> Array:
    """Distances on paper that follow hop counts. networkx's layouts of this kind need SciPy."""
    nodes = list(graph)
    is_small = len(nodes) <= _STRESS_UP_TO
    landmarks = nodes if is_small else nodes[:: len(nodes) // _LANDMARKS]
    searches = (networkx.single_source_shortest_path_length(graph, node) for node in landmarks)
    hops = np.array([[found.get(node, -1) for node in nodes] for found in searches], float).T
    hops[hops < 0] = hops.max() + 1
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = (vectors[:, :2] * np.sqrt(sizes[:2] / 2)) @ [1, 1j]
    places += 0.05 * np.abs(places).mean() * np.exp(2.4j * np.arange(len(nodes)))
    if is_small:
        # Stress majorisation: each node moves to where the others would have it.
        weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        for _ in range(_ROUNDS):
            gaps = places[:, None] - places
            wishes = places + hops * gaps / (np.abs(gaps) + 1e-9)
            places = 0.3 * places + 0.7 * (weights * wishes).sum(axis=1) / weights.sum(axis=1)
    return _apart(np.column_stack([places.real, places.imag]))
