"""The `fastest` method: find a good pattern, then values in the ring that live up to it."""

from testbed.design.dense import count_pairs, serving_dense
from testbed.design.patterns import PatternSearch
from testbed.design.problem import Coefficients, Problem
from testbed.design.protection import ProtectedSearch
from testbed.design.values import ValueSearch
from testbed.support import limits
from testbed.support.seeds import random_stream


def fastest_code(problem: Problem, memory: int | None, seed: int) -> Coefficients | None:
    """The best code found with at most memory + 1 digits to a coefficient, if any serves."""
    longest = limits.CODE_MEMORY if memory is None else memory
    kind = ProtectedSearch if problem.protect else PatternSearch
    pattern, goal = kind(problem, longest, random_stream(seed, "routes")).best_pattern()
    search = ValueSearch(problem, pattern, goal, seed)
    for digits in range(longest + 1):
        if search.is_done or (digits > 1 and not search.score.missing_rank):
            break
        search.improve(digits)
    # The promise never to lose to `random` is kept by trying it.
    if (
        not problem.protect
        and search.score.delays != problem.ideal.delays
        and count_pairs(problem) <= limits.COEFFICIENTS
    ):
        dense = serving_dense(problem, memory, seed)
        if dense and dense[1] < search.score:
            search.adopt(dense[0], dense[1])
    return None if search.score.missing_rank else search.best
