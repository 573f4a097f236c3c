"""The delays of many trials, kept apart by trial, since that is the unit of sampling."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from testbed.algebra.kernels import Array
from testbed.results.delays import count_delays
from testbed.results.format import DelayRuns
from testbed.trials import statistics
from testbed.trials.statistics import Percentile

_TAIL = 0.99


def tallied(runs: DelayRuns) -> DelayRuns:
    """One run for each delay, which is all that a tally needs."""
    counts, lost = count_delays(runs)
    return [*((counts[delay], delay) for delay in sorted(counts)), (lost, None)]


class DelayTally:
    """How many messages of each trial took each delay."""

    def __init__(self) -> None:
        self._trials = 0
        self._pairs: dict[int | None, array[int]] = defaultdict(lambda: array("q"))
        """For each delay, a trial and a count in turn."""

    def add_trial(self, sinks: Iterable[DelayRuns]) -> None:
        for runs in sinks:
            for count, delay in runs:
                self._pairs[delay].extend((self._trials, count))
        self._trials += 1

    def by_trial(self, delay: int | None) -> Array:
        trials, counts = np.array(self._pairs[delay]).reshape(-1, 2).T
        return np.bincount(trials, counts, self._trials)

    @property
    def delays(self) -> list[int]:
        return sorted(delay for delay in self._pairs if delay is not None)

    def messages(self) -> Array:
        return sum(map(self.by_trial, self.delays), self.by_trial(None))

    def _within(self) -> Iterator[tuple[int, Array]]:
        within = np.zeros(self._trials)
        for delay in self.delays:
            yield delay, (within := within + self.by_trial(delay))

    def p99(self, critical: float = statistics.NORMAL) -> Percentile:
        return statistics.percentile(self._within(), self.messages(), _TAIL, critical)
