"""Slow, plain ways to the same answers, sharing as little as they can with the product."""

import itertools

import networkx

from testbed.algebra.ratio import Ratio
from testbed.scenario.model import code_of


def determinant(matrix):
    if len(matrix) == 1:
        return matrix[0][0]
    total = matrix[0][0] - matrix[0][0]
    for j, entry in enumerate(matrix[0]):
        term = entry * determinant([row[:j] + row[j + 1 :] for row in matrix[1:]])
        total = total - term if j % 2 else total + term
    return total


def valuations_by_minors(ring, matrix):
    """Corollary 4: the invariant factors are Δ₁, Δ₂/Δ₁, …"""
    deltas = [0]
    for size in range(1, len(matrix) + 1):
        minors = [
            determinant([[row[j] for j in columns] for row in rows])
            for rows in itertools.combinations(matrix, size)
            for columns in itertools.combinations(range(len(matrix[0])), size)
        ]
        if any(minors):
            deltas.append(min(minor.valuation() for minor in minors if minor))
    return [b - a for a, b in itertools.pairwise(deltas)]


def vectors_by_elimination(scenario):
    """Each edge's coding vector, by substitution over the field of fractions."""
    code = code_of(scenario)
    zero, one = Ratio(code.ring, code.ring.zero), Ratio(code.ring, code.ring.one)
    equations = [
        {d: k.shift(delay) for d, k in mix.items()}
        for delay, mix in zip(code.delays, code.mixes, strict=True)
    ]
    for edge in range(len(equations)):
        loop = one - equations[edge].pop(edge, zero)
        solved = equations[edge] = {d: k / loop for d, k in equations[edge].items()}
        for other in equations:
            factor = other.pop(edge, None)
            for d, k in solved.items() if factor else ():
                other[d] = other.get(d, zero) + factor * k
    return [[equation.get(m, zero) for m in code.messages] for equation in equations]


def least_totals(edges, source, sink, most):
    """C_1, C_2, … from networkx's min-cost flow."""
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from([source, sink])
    graph.add_edges_from((u, v, {"weight": delay, "capacity": 1}) for u, v, delay in edges)
    totals = []
    for paths in range(1, most + 1):
        graph.nodes[source]["demand"], graph.nodes[sink]["demand"] = -paths, paths
        try:
            totals.append(networkx.network_simplex(graph)[0])
        except networkx.NetworkXUnfeasible:
            break
    return totals
