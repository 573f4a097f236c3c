"""Adds up the hosts' updates as they come, so that a run cut short keeps what it measured."""

import hashlib
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

from testbed.coding.receiver import State
from testbed.emulation.plan import Plan
from testbed.emulation.updates import SinkUpdate, Update
from testbed.support.errors import OutputError
from testbed.transport.counters import Traffic


class SinkRecord:
    def __init__(self) -> None:
        self.state: State = "listening"
        self.valuations: list[int] = []
        self.symbol_errors = self.late_ticks = 0
        self.delays: list[tuple[int, int]] = []
        self.decoded_at = array("d")
        self.copy_digest = hashlib.sha256()
        self.received: list[list[int]] = []
        self.decoded: list[list[int]] = []

    @property
    def messages_decoded(self) -> int:
        return sum(count for count, _ in self.delays)

    def absorb(self, update: SinkUpdate) -> None:
        self.state, self.valuations = update.state, update.valuations
        self.symbol_errors, self.late_ticks = update.symbol_errors, update.late_ticks
        for count, delay in update.delays:
            if self.delays and self.delays[-1][1] == delay:
                count += self.delays.pop()[0]
            self.delays.append((count, delay))
        self.decoded_at.extend(update.decoded_at)
        self.copy_digest.update(update.copy)
        self.received += update.received
        self.decoded += update.decoded


@dataclass
class HostRecord:
    ticks_done: int = 0
    frames: int = 0
    finished: bool = False
    missed_deadlines: int = 0
    clock_error: float = 0.0
    traffic: Traffic = field(default_factory=Traffic)


class Recorder:
    def __init__(
        self,
        plan: Plan,
        hosts: int,
        write_copy: Callable[[str, bytes], None] | None,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self._total_ticks, self._write_copy, self._progress = plan.total_ticks, write_copy, progress
        self.sinks = {sink: SinkRecord() for sink in plan.scenario.sinks}
        self.hosts = [HostRecord() for _ in range(hosts)]
        self.emitted_at = array("d")
        self.late = bytearray(plan.total_ticks if plan.settings.pace else 0)
        self.trouble: str | None = None
        self.seconds = 0.0
        self._started = time.perf_counter()

    @property
    def is_finished(self) -> bool:
        return all(host.finished for host in self.hosts)

    def note_start(self) -> None:
        self._started = time.perf_counter()

    def absorb(self, number: int, update: Update) -> None:
        if not self.is_finished:
            self.seconds = time.perf_counter() - self._started
        host = self.hosts[number]
        host.ticks_done, host.frames = update.ticks_done, update.frames
        host.finished, host.missed_deadlines = update.finished, update.missed_deadlines
        host.clock_error = max(host.clock_error, update.clock_error)
        host.traffic = update.traffic or host.traffic
        self.emitted_at.extend(update.emitted_at)
        for tick in update.late_ticks:
            self.late[tick] = True
        for name, sink in update.sinks.items():
            self.sinks[name].absorb(sink)
            if sink.copy and self._write_copy and not self.trouble:
                try:
                    self._write_copy(name, sink.copy)
                except OutputError as error:
                    self.trouble = str(error)
        if self._progress:
            self._progress(min(host.ticks_done for host in self.hosts), self._total_ticks)
