"""Whether every message comes within T ticks of δ while any one link loses packets.

It is enough to look at the message of tick 0, with nothing before it. The network is the same at
every tick, and by induction a sink has all earlier messages by the deadline, and can take away
what they add. Later messages are unknowns. A packet matters from the first tick at which the
message can be in it to the last from which it can reach the sink in time, which may be several
windows. The two directions of a link lose packets independently.

Where a packet is mixed with others further on, its loss changes the sink's equations, and losing
more may even help. Then every pattern is tried. Where a loss only blanks some of the sink's
frames, losing more never helps, and the maximal patterns are enough.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, product
from math import prod
from typing import NamedTuple, TypeAlias

import msgspec
import numpy as np

from testbed.algebra.field import Sparse, field_for
from testbed.algebra.kernels import kernel_for
from testbed.scenario.code import Code
from testbed.scenario.erasures import LostTicks
from testbed.scenario.links import bundle_names, links_of
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.spans import longest_lag
from testbed.support.errors import InputError, quoted
from testbed.support.progress import advance
from testbed.theory.bounds import Reach
from testbed.theory.loss_patterns import LossBudget, LostPackets, check_count, maximal
from testbed.theory.responses import Responses

_Equations: TypeAlias = dict[tuple[int, int], Sparse]
"""By the tick of a frame and its edge, the factors of the symbols in it."""

# A counterexample must strike one of the messages of a run of the default length.
_LATEST_MESSAGE = 99
_SHORT_DEADLINE = 200


class Guarantee(msgspec.Struct, kw_only=True):
    holds: bool
    patterns: int
    """How many were tried. Links that do just the same to the sink count once."""
    deadline: int | None
    """δ + T, or None if the sink cannot decode at all."""
    counterexample: dict[str, list[int]] | None = None
    """For each edge, the ticks of arrival that it loses."""
    lost_packets: dict[str, list[int]] | None = None
    """The same for each bundle."""


class _Exposure(NamedTuple):
    """One direction of a link, and the ticks at which its packets matter to one message."""

    edges: list[int]
    ticks: range


@dataclass(frozen=True)
class _Trial:
    """What one link can do to one sink."""

    exposures: list[_Exposure]
    blanked: dict[int, int] | None
    """If a loss only blanks frames: each input that it blanks, and how many ticks later."""
    key: Hashable
    """Trials with the same key have the same outcome."""


def guarantees(
    scenario: Scenario, delays: Mapping[str, int | None], budget: LossBudget
) -> dict[str, Guarantee]:
    """For each of these sinks, given its optimal delay."""
    code = code_of(scenario)
    if code.ring.has_carries:
        raise InputError(
            f"--survive needs a ring GF(q): the digits of {code.ring.name} carry into later "
            "ticks, so dropping one is not linear"
        )
    prover, sinks = _Prover(budget), dict[str, _Sink]()
    for name, delay in delays.items():
        advance("sinks with their patterns of loss", len(sinks), len(delays))
        if longest_lag(code, inputs_of(scenario)[name]) is None:
            raise InputError(
                f"--survive needs a code without feedback, but what the sink {quoted(name)} hears "
                "passes through a cycle or a fraction"
            )
        if delay is not None:
            sinks[name] = _Sink(scenario, name, delay + budget.wait)
            prover.plan(sinks[name].trials)
    undecodable = Guarantee(
        holds=False, patterns=0, deadline=None, counterexample={}, lost_packets={}
    )
    return {name: prover.prove(sinks[name]) if name in sinks else undecodable for name in delays}


class _Sink:
    def __init__(self, scenario: Scenario, name: str, deadline: int) -> None:
        self._scenario, self._code, self.deadline = scenario, code_of(scenario), deadline
        code, inputs = self._code, inputs_of(scenario)[name]
        self._used = code.upstream(inputs)
        self._inputs = [edge for edge in inputs if edge in self._used]
        self._terms = _terms(code, sorted(self._used))
        arcs: list[tuple[Hashable, Hashable, int]] = [("source", m, 0) for m in code.messages]
        self._readers = defaultdict[int, list[tuple[int, int]]](list)
        for edge, terms in self._terms.items():
            for stream, lag in terms:
                self._readers[stream].append((edge, lag))
                arcs.append((stream, edge, lag))
        reach = Reach([*arcs, *((edge, "sink", 0) for edge in self._inputs)], "source")
        before, after = reach.graph.distances(reach.delays, 0), reach.distances_to("sink")
        self._before = {edge: int(before[reach.numbers[edge]]) for edge in self._used}
        self._after = {edge: int(after[reach.numbers[edge]]) for edge in self._used}
        self._intact = self._equations({})
        exposed = filter(None, map(self._exposures, links_of(scenario.edges)))
        self.trials = {trial.key: trial for trial in map(self._trial, exposed)}.values()

    def _exposures(self, link: Sequence[int]) -> list[_Exposure]:
        exposures, edges = [], self._scenario.edges
        for tail in dict.fromkeys(edges[edge].tail for edge in link):
            bundle = [edge for edge in link if edges[edge].tail == tail]
            if used := self._used.intersection(bundle):
                first = min(self._before[edge] for edge in used)
                last = self.deadline - min(self._after[edge] for edge in used)
                exposures.append(_Exposure(bundle, range(first, last + 1)))
        return [exposure for exposure in exposures if exposure.ticks]

    def _trial(self, exposures: list[_Exposure]) -> _Trial:
        blanked = self._blanked_by(exposures[0].edges) if len(exposures) == 1 else None
        if blanked is None:
            return _Trial(exposures, None, key=object())
        ticks = exposures[0].ticks
        frames = (
            (tick - blanked[edge] - ticks.start if edge in blanked else None, *equation.items())
            for (tick, edge), equation in self._intact.items()
        )
        return _Trial(exposures, blanked, key=(len(ticks), *frames))

    def _blanked_by(self, bundle: list[int]) -> dict[int, int] | None:
        """None unless every frame that depends on the bundle is made of just one of its packets."""
        later = dict.fromkeys(self._used.intersection(bundle), 0)
        pending = list(later)
        for stream in pending:
            for edge, lag in self._readers[stream]:
                if edge in bundle:
                    return None
                if edge not in later:
                    later[edge] = later[stream] + lag
                    pending.append(edge)
        for edge in later.keys() - bundle:
            if any(later.get(stream) != later[edge] - lag for stream, lag in self._terms[edge]):
                return None
        return {edge: later[edge] for edge in self._inputs if edge in later}

    def _equations(self, lost: Mapping[int, LostTicks]) -> _Equations:
        rate, kernel = self._code.rate, kernel_for(self._code.ring)
        sent = range(self.deadline + 1 - min(self._before[edge] for edge in self._inputs))
        responses = Responses(self._code, self._inputs, lost).of_ticks(sent)
        equations: _Equations = {}
        for lag, rows in enumerate(islice(responses, self.deadline + 1)):
            if self.deadline > _SHORT_DEADLINE:
                advance("ticks of a sink's equations", lag, self.deadline)
            digits = kernel.to_digits(rows, rate * len(sent))[:, : rate * (self.deadline + 1 - lag)]
            for place, symbol in np.argwhere(digits).tolist():
                frame = lag + symbol // rate, self._inputs[place]
                equations.setdefault(frame, {})[symbol] = int(digits[place, symbol])
        return equations

    def survives(self, trial: _Trial, patterns: Sequence[LostPackets]) -> bool:
        """There is a pattern for each exposure, counted from its first tick."""
        if trial.blanked is None:
            lost = _lost_ticks(trial, patterns).items()
            spells = {edge: LostTicks((tick, tick + 1) for tick in ticks) for edge, ticks in lost}
            return _fix_first_message(self._code, self._equations(spells).values())
        ticks = [trial.exposures[0].ticks[offset] for offset in patterns[0]]
        blank = {(tick + later, edge) for tick in ticks for edge, later in trial.blanked.items()}
        heard = (dict(terms) for frame, terms in self._intact.items() if frame not in blank)
        return _fix_first_message(self._code, heard)

    def refutation(self, trial: _Trial, patterns: Sequence[LostPackets], tried: int) -> Guarantee:
        """It strikes a later message if some edge of the bundle has no frame to lose so soon."""
        lost = _lost_ticks(trial, patterns)
        too_soon = max(self._code.holds[edge] - ticks[0] for edge, ticks in lost.items())
        message, edges = min(max(0, too_soon), _LATEST_MESSAGE), self._scenario.edges
        lost = {edge: [message + tick for tick in ticks] for edge, ticks in lost.items()}
        bundles = bundle_names(edges)
        return Guarantee(
            holds=False,
            patterns=tried,
            deadline=self.deadline,
            counterexample={edges[edge].name: ticks for edge, ticks in lost.items()},
            lost_packets={bundles[edge]: ticks for edge, ticks in lost.items()},
        )


def _terms(code: Code, edges: list[int]) -> dict[int, list[tuple[int, int]]]:
    """For each edge, the stream and the lag of each frame that goes into one of its own."""
    terms: dict[int, list[tuple[int, int]]] = {edge: [] for edge in edges}
    for edge, mix in zip(edges, code.recurrences(edges), strict=True):
        for stream, taps in mix.inputs.items():
            terms[edge] += [(stream, lag) for lag, tap in enumerate(taps, code.delays[edge]) if tap]
    return terms


def _lost_ticks(trial: _Trial, patterns: Sequence[LostPackets]) -> dict[int, list[int]]:
    return {
        edge: [exposure.ticks[offset] for offset in pattern]
        for exposure, pattern in zip(trial.exposures, patterns, strict=True)
        for edge in exposure.edges
        if pattern
    }


def _fix_first_message(code: Code, equations: Iterable[Sparse]) -> bool:
    """Solved for their newest symbols, they fix the oldest ones only if each has an equation."""
    field, solved_for = field_for(code.ring), dict[int, Sparse]()
    for equation in equations:
        while equation:
            newest = max(equation)
            if (other := solved_for.setdefault(newest, equation)) is equation:
                break
            factor = field.multiply(equation[newest], field.inverse(other[newest]))
            field.subtract_multiple(equation, factor, other)
    return all(symbol in solved_for for symbol in range(code.rate))


class _Prover:
    """Counts the patterns of all trials before it tries any, and tries no trial twice."""

    def __init__(self, budget: LossBudget) -> None:
        self._all = cache(budget.patterns)
        self._maximal = cache(lambda ticks: maximal(self._all(ticks)))
        self._choices: dict[Hashable, list[list[LostPackets]]] = {}
        self._outcomes: dict[Hashable, tuple[int, Sequence[LostPackets]]] = {}
        self._tried = self._total = 0

    def plan(self, trials: Iterable[_Trial]) -> None:
        for trial in (trial for trial in trials if trial.key not in self._choices):
            listed = self._all if trial.blanked is None else self._maximal
            self._choices[trial.key] = [listed(len(ticks)) for _, ticks in trial.exposures]
            self._total += prod(map(len, self._choices[trial.key]))
            check_count(self._total)

    def prove(self, sink: _Sink) -> Guarantee:
        patterns = 0
        for trial in sink.trials:
            if trial.key not in self._outcomes:
                self._outcomes[trial.key] = self._try(sink, trial)
            tried, fatal = self._outcomes[trial.key]
            patterns += tried
            if fatal:
                return sink.refutation(trial, fatal, patterns)
        return Guarantee(holds=True, patterns=patterns, deadline=sink.deadline)

    def _try(self, sink: _Sink, trial: _Trial) -> tuple[int, Sequence[LostPackets]]:
        """How many patterns were tried, and the last if it was fatal."""
        for tried, patterns in enumerate(product(*self._choices[trial.key]), 1):
            advance("patterns of loss", self._tried, self._total)
            self._tried += 1
            if not sink.survives(trial, patterns):
                return tried, patterns
        return tried, ()
