"""The figures of a cell whose trials leave lost frames to the code. All sinks' messages count."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from testbed.algebra.kernels import Array
from testbed.results.format import DelayRuns
from testbed.sweep import statistics
from testbed.sweep.statistics import Estimate, Percentile

_TAIL = 0.99


class RepairSummary(msgspec.Struct):
    messages: int
    share_lost: Estimate
    p99: Percentile
    in_order_p99: Percentile
    delays: DelayRuns
    """How many messages took each delay, or were lost."""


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

    def p99(self) -> Percentile:
        return statistics.percentile(self._within(), self.messages(), _TAIL)


def summarise_repairs(delays: DelayTally, in_order: DelayTally) -> RepairSummary:
    messages = delays.messages()
    return RepairSummary(
        messages=int(messages.sum()),
        share_lost=statistics.share(delays.by_trial(None), messages),
        p99=delays.p99(),
        in_order_p99=in_order.p99(),
        delays=[(int(delays.by_trial(delay).sum()), delay) for delay in (*delays.delays, None)],
    )
