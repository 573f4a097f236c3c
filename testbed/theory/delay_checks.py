"""Each message's delay by the theory, found in order so that a stop keeps what was settled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from testbed.support.progress import advance

DelayRuns: TypeAlias = list[tuple[int, int | None]]
"""So many messages in a row have this delay."""


@dataclass
class DelayLog:
    """What is settled at one sink."""

    runs: DelayRuns = field(default_factory=list)
    messages: int = 0

    def add(self, delay: int | None, count: int = 1) -> None:
        self.messages += count
        if self.runs and self.runs[-1][1] == delay:
            count += self.runs.pop()[0]
        if count:
            self.runs.append((count, delay))


@dataclass
class DelayCheck:
    """Work that is done by `run`. If a watcher stops that, `runs` and `checked` stay true."""

    unit: str
    messages: int
    logs: Sequence[DelayLog]
    steps: Iterator[object]
    """Each step is short, and may add to the logs."""

    @property
    def runs(self) -> list[DelayRuns]:
        """For each sink in order, the delays of at least the first `checked` messages."""
        return [log.runs for log in self.logs]

    @property
    def checked(self) -> int:
        return min(log.messages for log in self.logs)

    def run(self) -> list[DelayRuns]:
        for _ in self.steps:
            advance(self.unit, self.checked, self.messages)
        return self.runs
