"""From laps to figures, an order, and who beats whom. No rule here knows any scheme.

The seed is the unit of sampling. A lost message counts in a mean with the whole deadline, and in a
percentile as later than any, so that losing a message never makes a scheme look faster.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from testbed.algebra.kernels import Array
from testbed.comparison.format import LEAST_FOR_TAIL, Delays, Terms
from testbed.comparison.trial import Lap
from testbed.results.format import DelayRuns
from testbed.trials import statistics
from testbed.trials.statistics import Estimate, Percentile
from testbed.trials.tally import DelayTally

_ABOUT_AS_GOOD = 1.02


class SinkTallies:
    """The delays of the same seeds at every sink."""

    def __init__(self, by_seed: Sequence[Sequence[DelayRuns]], deadline: int) -> None:
        self._deadline, self._tallies = deadline, [DelayTally() for _ in by_seed[0]]
        for sinks in by_seed:
            for tally, runs in zip(self._tallies, sinks, strict=True):
                tally.add_trial([runs])
        self.messages = self._tallies[0].messages()
        self.means = max(map(self._means, self._tallies), key=np.sum)
        """For each seed, at the sink that is worst over all of them."""
        self.lost = np.mean([tally.by_trial(None) for tally in self._tallies], axis=0)

    def _means(self, tally: DelayTally) -> Array:
        waited = self._deadline * tally.by_trial(None)
        came = sum((delay * tally.by_trial(delay) for delay in tally.delays), waited)
        return np.asarray(came / self.messages)

    def delays(self) -> Delays:
        tail = Percentile(None, None, None)
        if self.messages.sum() >= LEAST_FOR_TAIL:
            critical = statistics.student(len(self.messages))
            tails = [tally.p99(critical) for tally in self._tallies]
            tail = max(tails, key=lambda p99: math.inf if p99.value is None else p99.value)
        return Delays(mean_delay=not_below_zero(self.means), p99_delay=tail)


def not_below_zero(values: Array) -> Estimate:
    estimate = statistics.mean_of_few(values)
    return Estimate(estimate.value, estimate.low and max(0.0, estimate.low), estimate.high)


class Rank(NamedTuple):
    """Lower is better, in this order."""

    excess: float
    """The share lost beyond what is allowed."""
    is_overloaded: bool
    mean: float
    frames: float


class Record:
    """One scheme's laps, in the order of the seeds."""

    def __init__(self, laps: Sequence[Lap], terms: Terms, is_overloaded: bool) -> None:
        self.laps, self.measured = laps, SinkTallies([lap.delays for lap in laps], terms.deadline)
        self.share_lost = statistics.share_of_few(self.measured.lost, self.measured.messages)
        excess = max(0.0, self.share_lost.value - terms.max_lost)
        frames = sum(lap.frames for lap in laps)
        self.rank = Rank(excess, is_overloaded, float(self.measured.means.mean()), frames)

    def beats(self, other: "Record") -> bool:
        """Whether it ranks higher, and the seeds that both met show why."""
        ours, theirs = self.measured, other.measured
        is_safer = other.rank.excess > 0 and _is_shown_less(ours.lost, theirs.lost)
        return self.rank < other.rank and (is_safer or _is_shown_less(ours.means, theirs.means))


def _is_shown_less(ours: Array, theirs: Array) -> bool:
    return (statistics.mean_of_few(ours - theirs).high or 0) < 0


def tuned(records: Sequence[Record], terms: Terms) -> int:
    """The best setting, or the last that is about as good.

    Settings come in rising size, and a larger window also repairs the rare run of losses that a
    few seeds do not hold. Where the losses are repeated, the smallest that does best is enough.
    """
    ranks = [record.rank for record in records]
    best = min(ranks)
    if terms.is_repeated:
        return ranks.index(best)
    good_enough = best._replace(mean=_ABOUT_AS_GOOD * best.mean, frames=math.inf)
    return max(k for k, rank in enumerate(ranks) if rank <= good_enough)
