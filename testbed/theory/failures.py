"""Each sink's delay, and the topology's bound, when links have failed.

A failed link carries zeros from the start, and the code stays as it is. Losing a link can make a
sink faster, or even restore its rank, so "K failures" means every set of up to K links.

Most sets need no work. Each answer comes with the edges that it rests on, and a further failure
that spares those edges has the same answer.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple, TypeAlias

from testbed.scenario.code import Code
from testbed.scenario.links import links_of
from testbed.scenario.model import Scenario, code_of
from testbed.scenario.resources import sink_inputs, used_edges
from testbed.support.errors import InputError
from testbed.support.progress import advance
from testbed.support.units import counted
from testbed.theory.bounds import Reach
from testbed.theory.generic import PairGraph
from testbed.theory.optimum import settled_valuations
from testbed.theory.vectors import CodingVectors

Links: TypeAlias = Sequence[Sequence[int]]
"""The numbers of each link's edges."""
Sinks: TypeAlias = Sequence[Sequence[int]]
"""The numbers of the edges into each sink."""
Failure: TypeAlias = tuple[int, ...]
"""The places of the failed links in a list of `Links`, in rising order."""

MOST_CASES = 1_000_000
# A step is about a microsecond.
MOST_STEPS = 300_000_000
_QUICK_STEPS = 2_000_000
_SORTED_PER_REPORT = 1000


class TooManyFailuresError(InputError):
    """Trying every failure would take too long."""


class _Answer(NamedTuple):
    ticks: int | None
    rests_on: set[int]


@dataclass(frozen=True)
class _Question:
    sinks: int
    solve: Callable[[set[int], list[int], bool], list[_Answer]]
    """Takes the dead edges, the sinks to answer for, and whether `rests_on` will be read."""
    steps: Callable[[int], tuple[int, int]]
    """From the longest delay seen so far to the steps for each failure, and for each sink."""


def failure_delays(
    code: Code, links: Links, sinks: Sinks, most: int
) -> dict[Failure, list[int | None]]:
    """Each sink's optimal delay, or None, after each failure of up to `most` links, or of none."""
    return _try_failures(_delay_question(code, sinks), links, most)


def failure_bounds(scenario: Scenario, most: int) -> dict[Failure, list[int | None]]:
    """Each sink's lower bound on what each failure leaves of the scenario's links."""
    edges, reach = len(scenario.edges), Reach.of(scenario.edges, scenario.source)
    solve = partial(_solve_bounds, reach, scenario)
    question = _Question(len(scenario.sinks), solve, lambda _: (edges, 2 * scenario.rate * edges))
    return _try_failures(question, links_of(scenario.edges), most)


def worst(delays: Collection[int | None]) -> int | None:
    return None if None in delays else max(delay or 0 for delay in delays)


def fatal_edges(scenario: Scenario) -> list[str] | None:
    """`find_fatal_edges`, quick enough for every run: None for a code on which it would not be."""
    try:
        return find_fatal_edges(scenario, _QUICK_STEPS)
    except TooManyFailuresError:
        return None


def find_fatal_edges(scenario: Scenario, most_steps: int = MOST_STEPS) -> list[str]:
    """The edges of each link without which some sink that decodes no longer does."""
    used = used_edges(scenario)
    links = [link for link in links_of(scenario.edges) if not used.isdisjoint(link)]
    question = _delay_question(code_of(scenario), sink_inputs(scenario))
    delays = _try_failures(question, links, 1, most_steps)
    decoding = [sink for sink, delay in enumerate(delays.pop(())) if delay is not None]
    fatal = [links[k] for (k,), after in delays.items() if any(after[s] is None for s in decoding)]
    return [scenario.edges[edge].name for link in fatal for edge in link]


def _try_failures(
    question: _Question, links: Links, most: int, most_steps: int = MOST_STEPS
) -> dict[Failure, list[int | None]]:
    most = min(most, len(links))
    _check_cases(len(links), most, question.sinks)
    smaller: dict[Failure, dict[int, _Answer]] = {}
    found = {}
    for size in range(most + 1):
        answers: dict[Failure, dict[int, _Answer]] = {}
        for failure in combinations(range(len(links)), size):
            answers[failure] = _inherited(failure, links, smaller)
            if not len(answers) % _SORTED_PER_REPORT:
                advance("failures sorted", len(answers), math.comb(len(links), size))
        unsolved = [failure for failure, known in answers.items() if len(known) < question.sinks]
        missing = sum(question.sinks - len(answers[failure]) for failure in unsolved)
        seen = (answer.ticks or 0 for known in smaller.values() for answer in known.values())
        per_failure, per_sink = question.steps(max(seen, default=0))
        steps = len(unsolved) * per_failure + missing * per_sink
        if steps > most_steps:
            raise TooManyFailuresError(
                f"the {len(unsolved):,} failures of {counted(size, 'link')} that matter here would "
                f"take {steps:,} steps, past the limit of {most_steps:,}; ask for fewer failures "
                "or fewer sinks"
            )
        for done, failure in enumerate(unsolved, 1):
            dead = {edge for link in failure for edge in links[link]}
            asked = [sink for sink in range(question.sinks) if sink not in answers[failure]]
            solved = question.solve(dead, asked, size < most)
            answers[failure].update(zip(asked, solved, strict=True))
            advance("failures", done, len(unsolved))
        for failure, known in answers.items():
            found[failure] = [known[sink].ticks for sink in range(question.sinks)]
        smaller = answers
    return found


def _check_cases(links: int, most: int, sinks: int) -> None:
    cases = 0
    for size in range(1, most + 1):
        cases += math.comb(links, size) * sinks
        if cases > MOST_CASES:
            remedy = f"at most {counted(size - 1, 'failure')} or for " if size > 1 else ""
            raise TooManyFailuresError(
                f"up to {size} of {counted(links, 'link')} failing, at {counted(sinks, 'sink')}, "
                f"make {cases:,} cases, past the limit of {MOST_CASES:,}; ask for {remedy}fewer "
                "sinks"
            )


def _inherited(
    failure: Failure, links: Links, smaller: Mapping[Failure, Mapping[int, _Answer]]
) -> dict[int, _Answer]:
    """The answers, by sink, that carry over from a failure of one link fewer."""
    known = {}
    for place, link in enumerate(failure):
        for sink, answer in smaller[failure[:place] + failure[place + 1 :]].items():
            if answer.rests_on.isdisjoint(links[link]):
                known[sink] = answer
    return known


def _delay_question(code: Code, sinks: Sinks) -> _Question:
    used = code.upstream(edge for inputs in sinks for edge in inputs)
    coefficients = sum(len(code.mixes[edge]) for edge in used)
    setting_up = 300 + len(code.mixes) + 6 * coefficients
    per_digit = 15 * len({code.levels[edge] for edge in used}) + coefficients * code.rate // 100

    def steps(delay: int) -> tuple[int, int]:
        digits = 8 + 2 * delay
        return setting_up + digits * per_digit, 100 + digits * code.rate**3

    return _Question(len(sinks), partial(_solve_delays, code, sinks), steps)


def _solve_delays(
    code: Code, sinks: Sinks, dead: set[int], asked: list[int], is_built_on: bool
) -> list[_Answer]:
    kept = code.upstream(edge for sink in asked for edge in sinks[sink]) - dead
    code = replace(code, mixes=[mix if e in kept else {} for e, mix in enumerate(code.mixes)])
    live = code.upstream(kept)
    arriving = [[edge for edge in sinks[sink] if edge in live] for sink in asked]
    wanted = [edge for inputs in arriving if len(inputs) >= code.rate for edge in inputs]
    if not wanted:
        return [_Answer(None, set())] * len(asked)
    vectors, graph = CodingVectors(code, wanted), cache(partial(PairGraph.of, code, arriving))
    answers = []
    for sink, inputs in enumerate(arriving):
        valuations = settled_valuations(vectors, inputs) if len(inputs) >= code.rate else []
        delay = valuations[-1] if len(valuations) == code.rate else None
        deciding = set[int]()
        if is_built_on and delay is not None:
            # By Corollary 8, δ depends only on F mod z^(δ+1), and so on walks no longer than δ.
            deciding = graph().streams_within(sink, delay)
        elif is_built_on and len(graph().valuations(sink)) == code.rate:
            # Terms cancel, and a further failure may end that.
            deciding = code.upstream(inputs)
        answers.append(_Answer(delay, deciding))
    return answers


def _solve_bounds(
    reach: Reach, scenario: Scenario, dead: set[int], asked: list[int], is_built_on: bool
) -> list[_Answer]:
    reach, answers = reach.without(dead), []
    for sink in (scenario.sinks[number] for number in asked):
        bound, deciding = reach.lower_bound(sink, scenario.rate), set()
        if bound is not None and is_built_on:
            short = {edge for edge, walk in enumerate(reach.shortest_walks(sink)) if walk <= bound}
            deciding = short | reach.flow(sink, scenario.rate).arcs
        answers.append(_Answer(bound, deciding))
    return answers
