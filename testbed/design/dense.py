"""`random`, `sample` and `uniform`: the dense random codes that researchers compare with."""

import random

from testbed.algebra.rings import Integral, Ring
from testbed.design.problem import Coefficients, Problem, Score
from testbed.design.scoring import exact_score
from testbed.support import limits
from testbed.support.progress import advance
from testbed.support.seeds import random_stream

_MOST_DRAWS = 32
_LEAST_DRAWS = 4
_COEFFICIENTS_DRAWN = 30_000


def random_value(ring: Ring, memory: int, stream: random.Random) -> Integral:
    digits = [ring.digit_for(stream.randrange(ring.size)) for _ in range(memory + 1)]
    return ring.from_digits(digits)


def random_unit(ring: Ring, memory: int, stream: random.Random) -> Integral:
    while not ring.residue(value := random_value(ring, memory, stream)):
        pass
    return value


def count_pairs(problem: Problem) -> int:
    return sum(len(problem.streams_into[edge.tail]) for edge in problem.edges)


def draw_dense(
    problem: Problem, memory: int, seed: int, attempt: int = 0, *, relays_forward: bool = True
) -> Coefficients:
    """One sample, whether or not it serves the sinks. A relay is a node with one input."""
    limits.at_most(count_pairs(problem), limits.COEFFICIENTS, "coefficients in a dense code")
    stream, ring = random_stream(seed, problem.ring.name, memory, attempt), problem.ring
    coefficients = {}
    for number, edge in enumerate(problem.edges):
        advance("edges given random coefficients", number, len(problem.edges))
        pairs = problem.pairs_into(number)
        forwards = relays_forward and len(pairs) == 1 and edge.tail != problem.source
        for pair in pairs:
            coefficients[pair] = ring.one if forwards else random_value(ring, memory, stream)
    return problem.made_causal(coefficients)


def serving_dense(
    problem: Problem, memory: int | None, seed: int
) -> tuple[Coefficients, Score, int] | None:
    """The first sample that every sink can decode, with its score and its memory."""
    draws = max(_LEAST_DRAWS, min(_MOST_DRAWS, _COEFFICIENTS_DRAWN // count_pairs(problem)))
    for digits in range(limits.CODE_MEMORY + 1) if memory is None else [memory]:
        for attempt in range(draws):
            coefficients = draw_dense(problem, digits, seed, attempt)
            if score := exact_score(problem, coefficients):
                return coefficients, score, digits
    return None
