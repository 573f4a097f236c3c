"""Adds up the hosts' measurements as they come, so that a run cut short keeps what it measured."""

import hashlib
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

from testbed.coding.receiver import State
from testbed.emulation.measurements import Measurements, SinkMeasurements
from testbed.emulation.plan import Plan
from testbed.support.errors import OutputError
from testbed.transport.counters import Traffic


class SinkTotals:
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

    def absorb(self, measured: SinkMeasurements) -> None:
        self.state, self.valuations = measured.state, measured.valuations
        self.symbol_errors, self.late_ticks = measured.symbol_errors, measured.late_ticks
        for count, delay in measured.delays:
            if self.delays and self.delays[-1][1] == delay:
                count += self.delays.pop()[0]
            self.delays.append((count, delay))
        self.decoded_at.extend(measured.decoded_at)
        self.copy_digest.update(measured.copy)
        self.received += measured.received
        self.decoded += measured.decoded


@dataclass
class HostTotals:
    ticks_done: int = 0
    frames: int = 0
    finished: bool = False
    missed_deadlines: int = 0
    clock_error: float = 0.0
    traffic: Traffic = field(default_factory=Traffic)


class Totals:
    def __init__(
        self,
        plan: Plan,
        hosts: int,
        write_copy: Callable[[str, bytes], None] | None,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self._total_ticks, self._write_copy, self._progress = plan.total_ticks, write_copy, progress
        self.sinks = {sink: SinkTotals() for sink in plan.scenario.sinks}
        self.hosts = [HostTotals() for _ in range(hosts)]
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

    def absorb(self, number: int, measured: Measurements) -> None:
        if not self.is_finished:
            self.seconds = time.perf_counter() - self._started
        host = self.hosts[number]
        host.ticks_done, host.frames = measured.ticks_done, measured.frames
        host.finished, host.missed_deadlines = measured.finished, measured.missed_deadlines
        host.clock_error = max(host.clock_error, measured.clock_error)
        host.traffic = measured.traffic or host.traffic
        self.emitted_at.extend(measured.emitted_at)
        for tick in measured.late_ticks:
            self.late[tick] = True
        for name, sink in measured.sinks.items():
            self.sinks[name].absorb(sink)
            if sink.copy and self._write_copy and not self.trouble:
                try:
                    self._write_copy(name, sink.copy)
                except OutputError as error:
                    self.trouble = str(error)
        if self._progress:
            self._progress(min(host.ticks_done for host in self.hosts), self._total_ticks)
