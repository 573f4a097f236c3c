"""Each sink's delay, and the topology's bound, when links have failed.

A failed link carries zeros from the start, and the code stays as it is. Losing a link can make a
sink faster, or even restore its rank, so "K failures" means every set of up to K links.

Most sets need no work. Each answer comes with the edges that it rests on, and a further failure
that spares those edges has the same answer.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple, TypeAlias

from testbed.scenario.code import Code
from testbed.scenario.links import links_of
from testbed.scenario.model import Edge, Scenario, code_of, inputs_of
from testbed.support.errors import InputError
from testbed.support.progress import advance
from testbed.support.units import counted
from testbed.theory.bounds import Reach
from testbed.theory.flows import ArcGraph
from testbed.theory.optimum import generic_rank, settled_valuations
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


class TooManyFailuresError(InputError):
    """Trying every failure would take too long."""


class _Answer(NamedTuple):
    ticks: int | None
    rests_on: frozenset[int]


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
    return dict(_try_failures(_delay_question(code, sinks), links, most))


def worst_delays(code: Code, links: Links, sinks: Sinks, most: int) -> list[int | None]:
    """Each sink's largest delay with up to `most` links failed, or None if a failure is fatal."""
    delays = failure_delays(code, _used(code, links, sinks), sinks, most)
    return [worst(column) for column in zip(*delays.values(), strict=True)]


def failure_bounds(
    edges: Sequence[Edge],
    source: str,
    sinks: Sequence[str],
    rate: int,
    most: int,
) -> dict[Failure, list[int | None]]:
    """Each sink's lower bound on what each failure leaves of `links_of(edges)`."""
    solve = partial(_solve_bounds, edges, source, sinks, rate)
    question = _Question(len(sinks), solve, lambda _: (len(edges), 2 * rate * len(edges)))
    return dict(_try_failures(question, links_of(edges), most))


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
    code, inputs = code_of(scenario), inputs_of(scenario)
    sinks = [inputs[sink] for sink in scenario.sinks]
    links = _used(code, links_of(scenario.edges), sinks)
    delays = dict(_try_failures(_delay_question(code, sinks), links, 1, most_steps=most_steps))
    decoding = [sink for sink, delay in enumerate(delays.pop(())) if delay is not None]
    fatal = [links[k] for (k,), after in delays.items() if any(after[s] is None for s in decoding)]
    return [scenario.edges[edge].name for link in fatal for edge in link]


def _used(code: Code, links: Links, sinks: Sinks) -> Links:
    used = code.upstream(edge for inputs in sinks for edge in inputs)
    return [link for link in links if not used.isdisjoint(link)]


def _try_failures(
    question: _Question,
    links: Links,
    most: int,
    most_steps: int = MOST_STEPS,
) -> Iterator[tuple[Failure, list[int | None]]]:
    most = min(most, len(links))
    _check_cases(len(links), most, question.sinks)
    smaller: dict[Failure, dict[int, _Answer]] = {}
    for size in range(most + 1):
        answers = {
            failure: _inherited(failure, links, smaller)
            for failure in combinations(range(len(links)), size)
        }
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
            answers[failure].update(
                zip(asked, question.solve(dead, asked, size < most), strict=True)
            )
            advance("failures", done, len(unsolved))
        for failure, known in answers.items():
            yield failure, [known[sink].ticks for sink in range(question.sinks)]
        smaller = answers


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
        return [_Answer(None, frozenset())] * len(asked)
    vectors, walks = CodingVectors(code, wanted), _Walks(code, arriving) if is_built_on else None
    answers = []
    for sink, inputs in enumerate(arriving):
        valuations = settled_valuations(vectors, inputs) if len(inputs) >= code.rate else []
        delay = valuations[-1] if len(valuations) == code.rate else None
        answers.append(_Answer(delay, walks.deciding(sink, delay) if walks else frozenset()))
    return answers


class _Walks:
    """The walks from the messages through a code's nonzero coefficients, and their lags."""

    def __init__(self, code: Code, sinks: Sinks) -> None:
        self._code, self._sinks = code, sinks
        # The nodes of this graph are the edges, then one for all the messages, then the sinks.
        origin = len(code.mixes)
        self._ends = range(origin + 1, origin + 1 + len(sinks))
        arcs = [
            (min(d, origin), e, lag) for e, mix in enumerate(code.lags) for d, lag in mix.items()
        ]
        arcs += [(e, end, 0) for end, inputs in zip(self._ends, sinks, strict=True) for e in inputs]
        graph = ArcGraph(self._ends.stop, ((tail, head) for tail, head, _ in arcs))
        self._lags = [lag for _, _, lag in arcs]
        self._before, self._backward = graph.distances(self._lags, origin), graph.reversed()

    def deciding(self, sink: int, delay: int | None) -> frozenset[int]:
        """The edges whose loss could change this delay of a sink."""
        code, inputs = self._code, self._sinks[sink]
        if delay is None:
            has_paths = generic_rank(code, inputs) == code.rate
            return frozenset(code.upstream(inputs) if has_paths else ())
        # By Corollary 8, δ depends only on F mod z^(δ+1), and so on walks no longer than δ.
        before, after = self._before, self._backward.distances(self._lags, self._ends[sink])
        return frozenset(e for e in range(len(code.mixes)) if before[e] + after[e] <= delay)


def _solve_bounds(
    edges: Sequence[Edge],
    source: str,
    sinks: Sequence[str],
    rate: int,
    dead: set[int],
    asked: list[int],
    is_built_on: bool,
) -> list[_Answer]:
    left = [number for number in range(len(edges)) if number not in dead]
    reach = Reach.of((edges[number] for number in left), source)
    answers = []
    for sink in (sinks[number] for number in asked):
        bound, deciding = reach.lower_bound(sink, rate), set()
        if bound is not None and is_built_on:
            short = {k for k, walk in enumerate(reach.shortest_walks(sink)) if walk <= bound}
            deciding = short | reach.flow(sink, rate).arcs
        answers.append(_Answer(bound, frozenset(left[k] for k in deciding)))
    return answers
