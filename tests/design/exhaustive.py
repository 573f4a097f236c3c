"""Exhaustive search over every GF(2) code of constants on a small graph, in plain integers."""

import itertools
import random

import networkx

RATE = 2
MOST_PAIRS = 13


def pairs_of(edges):
    """Streams 0 and 1 are the messages, and edge k is stream k + 2."""
    return [
        (stream, k)
        for k, (tail, _, _) in enumerate(edges)
        for stream in (
            (0, 1) if tail == "s" else [d + 2 for d, e in enumerate(edges) if e[1] == tail]
        )
    ]


def small_graphs(seed):
    """Directed graphs, some with cycles, in which two sinks can be served at rate 2."""
    stream = random.Random(seed)
    while True:
        relays = list("abc"[: stream.randint(2, 3)])
        ends = [("s", relay) for relay in stream.sample(relays, 2)]
        ends += [stream.sample(relays, 2) for _ in range(stream.randint(1, 3))]
        ends += [
            (tail, sink)
            for sink in "tu"
            for tail in stream.sample([*relays, *set("tu") - {sink}], 2)
        ]
        edges = [(tail, head, stream.choice([1, 1, 2, 5, 10])) for tail, head in ends]
        graph = networkx.MultiDiGraph()
        graph.add_weighted_edges_from(edges, weight="delay")
        simple = networkx.DiGraph(graph)
        is_served = all(networkx.edge_connectivity(simple, "s", sink) >= RATE for sink in "tu")
        if is_served and len(pairs_of(edges)) <= MOST_PAIRS:
            yield graph, edges


def _times(a, b):
    product = 0
    while b:
        product ^= a * (b & -b)
        b &= b - 1
    return product


def _valuation(polynomials):
    together = 0
    for polynomial in polynomials:
        together |= polynomial
    return (together & -together).bit_length() - 1


def best_by_exhaustion(edges):
    """The least (worst delay, total delay, coefficients). A polynomial is an integer's bits."""
    pairs, best = pairs_of(edges), None
    mask = (2 << sum(delay for _, _, delay in edges)) - 1
    inputs = [[k + 2 for k, edge in enumerate(edges) if edge[1] == sink] for sink in "tu"]
    for chosen in itertools.product((0, 1), repeat=len(pairs)):
        used = list(itertools.compress(pairs, chosen))
        vectors, previous = [(1, 0), (0, 1)] + [(0, 0)] * len(edges), None
        while vectors != previous:
            previous, vectors = vectors, vectors[:2] + [(0, 0)] * len(edges)
            for stream, k in used:
                (x, y), (a, b), delay = vectors[k + 2], previous[stream], edges[k][2]
                vectors[k + 2] = (x ^ a << delay) & mask, (y ^ b << delay) & mask
        delays = []
        for streams in inputs:
            columns = [vectors[stream] for stream in streams]
            minors = [
                (_times(a, d) ^ _times(b, c)) & mask
                for (a, b), (c, d) in itertools.combinations(columns, 2)
            ]
            if any(minors):
                delays.append(_valuation(minors) - _valuation(itertools.chain(*columns)))
        if len(delays) == len(inputs):
            score = (max(delays), sum(delays), len(used))
            best = min(best or score, score)
    return best
