"""The `fastest` method: find a good pattern, then values in the ring that live up to it.

Its promises never to lose to another code are kept by trying that code.
"""

import math

from testbed.design.cancellation import CancellationSearch
from testbed.design.dense import count_pairs, serving_dense
from testbed.design.given import given_codes
from testbed.design.patterns import PatternSearch
from testbed.design.problem import Coefficients, Problem, on_cycles
from testbed.design.protection import ProtectedSearch
from testbed.design.routing import routing_to_rival
from testbed.design.scoring import exact_score, exact_valuations
from testbed.design.values import ValueSearch
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.seeds import random_stream


def fastest_code(
    problem: Problem, memory: int | None, seed: int, given: Scenario | None
) -> Coefficients | None:
    """The best code found with at most memory + 1 digits to a coefficient, if any serves."""
    search = _own_search(problem, limits.CODE_MEMORY if memory is None else memory, seed)
    most_digits = limits.VALUE_DIGITS if memory is None else memory + 1

    def can_gain() -> bool:
        return not problem.protect and not problem.is_ideal(search.score)

    if given:
        _try_given(problem, search, given, most_digits)
    can_be_dense = count_pairs(problem) <= limits.COEFFICIENTS
    if can_gain() and can_be_dense and (dense := serving_dense(problem, memory, seed)):
        coefficients, score, _ = dense
        search.offer(coefficients, score)
    worst = math.inf if search.score.missing_rank else search.score.worst
    if can_gain() and (routing := routing_to_rival(problem, worst, seed)):
        search.offer(routing.coefficients(problem), routing.score)
    if can_gain() and not search.score.missing_rank:
        delays = [valuations[-1] for valuations in exact_valuations(problem, search.best)]
        if found := CancellationSearch(problem, most_digits, seed).improve(search.score, delays):
            search.offer(found, exact_score(problem, found))
    # The search scores only to a limited precision.
    serves = not search.score.missing_rank and exact_score(problem, search.best)
    return search.best if serves else None


def _own_search(problem: Problem, memory: int, seed: int) -> ValueSearch:
    kind = ProtectedSearch if problem.protect else PatternSearch
    pattern, goal = kind(problem, memory, random_stream(seed, "routes")).best_pattern()
    search = ValueSearch(problem, pattern, goal, seed)
    for digits in range(memory + 1):
        if search.is_done or (digits > 1 and not search.score.missing_rank):
            break
        search.improve(digits)
    return search


def _try_given(problem: Problem, search: ValueSearch, given: Scenario, most_digits: int) -> None:
    own = search.score
    to_beat = None if own.missing_rank or own.feedback else max(own.worst, own.worst_failed)
    for coefficients in given_codes(problem, given, most_digits, to_beat):
        # A large code is slow to score, and often cannot win whatever its delays.
        feedback = len(on_cycles(coefficients)) if problem.protect else 0
        if problem.ideal._replace(feedback=feedback, coefficients=len(coefficients)) < search.score:
            search.offer(coefficients, exact_score(problem, coefficients))
