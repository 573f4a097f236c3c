"""Adds up the hosts' measurements as they come, so that a run cut short keeps what it measured."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice

from testbed.coding.receiver import State
from testbed.emulation.measurements import Intake, Measurements, SinkMeasurements
from testbed.emulation.plan import Plan
from testbed.emulation.settings import Settings
from testbed.emulation.strategies import strategy_of
from testbed.results.format import DelayRuns
from testbed.results.histogram import Histogram
from testbed.results.latency import LatencyLog
from testbed.results.traffic import DeliveryTotals
from testbed.scenario.erasures import LostTicks
from testbed.support.errors import OutputError, note
from testbed.support.progress import advance, announce
from testbed.support.units import format_duration
from testbed.transport.counters import Traffic


class SinkTotals:
    def __init__(self) -> None:
        self.state: State = "listening"
        self.valuations: list[int] = []
        self.symbol_errors = self.late_ticks = 0
        self.delays: DelayRuns = []
        self.messages_decoded = self.messages_lost = 0
        self.latencies = LatencyLog()
        self.deliveries = DeliveryTotals()
        self.copy_digest = hashlib.sha256()
        self.received: list[list[int]] = []
        self.decoded: list[list[int] | None] = []

    @property
    def settled(self) -> int:
        return self.messages_decoded + self.messages_lost

    def absorb(self, measured: SinkMeasurements, settings: Settings) -> None:
        self.state, self.valuations = measured.state, measured.valuations
        self.symbol_errors, self.late_ticks = measured.symbol_errors, measured.late_ticks
        latencies = iter(measured.latencies)
        if measured.deliveries and settings.pace:
            self.deliveries.absorb(measured.deliveries, settings.pace)
        for count, delay in measured.delays:
            # The hosts of a run with no set end go on a little past the end that it was given.
            if not (count := min(count, settings.ticks - self.settled)):
                continue
            if delay is None:
                self.messages_lost += count
            else:
                for message, latency in enumerate(islice(latencies, count), self.settled):
                    self.latencies.add(settings.schedule.tick_of(message), latency)
                self.messages_decoded += count
            if self.delays and self.delays[-1][1] == delay:
                count += self.delays.pop()[0]
            self.delays.append((count, delay))
        self.copy_digest.update(measured.copy)
        self.received += measured.received
        self.decoded += measured.decoded


@dataclass
class HostTotals:
    ticks_done: int = 0
    frames: int = 0
    finished: bool = False
    has_ended: bool = False
    elapsed: float = 0.0
    missed_deadlines: int = 0
    longest_lag: float = 0.0
    longest_pause: float = 0.0
    clock_error: float = 0.0
    traffic: Traffic = field(default_factory=Traffic)


class Totals:
    def __init__(
        self,
        plan: Plan,
        hosts: int,
        keep: Callable[[str, SinkMeasurements], None] | None,
    ) -> None:
        self.plan = plan
        """A run with no set end gets a shorter plan once its last message is known."""
        self._keep = keep
        self.intake: Intake | None = None
        self.is_closing = False
        """Whether the source is to stop taking live traffic, so that the run can end."""
        self._has_been_shortened = False
        self.sinks = {sink: SinkTotals() for sink in plan.scenario.sinks}
        self.hosts = [HostTotals() for _ in range(hosts)]
        self.lost: dict[int, LostTicks] = defaultdict(LostTicks)
        self.source_lags = Histogram()
        self.least_pace = 0.0
        # Several hosts may report one tick, so it is counted only when all are past it.
        self._late_count, self._late_ahead = 0, set[int]()
        self.trouble: str | None = None
        self.seconds = 0.0
        self.started = datetime.now(UTC).isoformat(timespec="seconds")
        self._started = time.perf_counter()

    @property
    def is_finished(self) -> bool:
        if self._has_been_shortened:
            return self.ticks_done == self.plan.total_ticks
        return all(host.finished for host in self.hosts)

    @property
    def ticks_done(self) -> int:
        return min(host.ticks_done for host in self.hosts)

    def elapsed_at(self, host: HostTotals) -> float:
        """How long the schedule ran there. For a host that fell silent, the others tell."""
        return host.elapsed if host.has_ended else max(other.elapsed for other in self.hosts)

    def late_and_unfinished_ticks(self, pace: float) -> tuple[int, int]:
        """The ticks that did not end in time, and how many of those never ended."""
        due = [min(self.plan.total_ticks, int(self.elapsed_at(host) / pace)) for host in self.hosts]
        behind = [d for d, host in zip(due, self.hosts, strict=True) if d > host.ticks_done]
        unfinished = range(self.ticks_done, max(behind, default=0))
        others = sum(tick not in unfinished for tick in self._late_ahead)
        return self._late_count + others + len(unfinished), len(unfinished)

    def note_least_pace(self, seconds: float) -> None:
        self.least_pace, settings = seconds, self.plan.settings
        assert settings.pace
        if not seconds:
            announce("No cycle crosses hosts, so their round trips set no least pace.")
            return
        need = f"round trips between hosts need a pace of {1000 * seconds:,.3f} ms or more"
        if settings.pace >= seconds:
            announce(f"The {need}.")
        else:
            outcome = strategy_of(settings).below_least_pace
            note(f"the {need}; at {format_duration(settings.pace)} {outcome}")

    def note_start(self) -> None:
        self._started = time.perf_counter()

    def _absorb_intake(self, intake: Intake) -> None:
        if self.intake is None:
            announce(f"listening on {intake.address}")
        self.intake = intake
        if self.is_closing and intake.last_message is not None and not self._has_been_shortened:
            # Other hosts may have reported later messages, empty ones, before this news came.
            furthest = max(host.ticks_done for host in self.hosts)
            counts = [sink.settled for sink in self.sinks.values()]
            counts += [
                1,
                intake.last_message,
                self.plan.settings.schedule.messages_before(furthest),
            ]
            self.plan, self._has_been_shortened = self.plan.shortened(max(counts)), True

    def absorb(self, number: int, measured: Measurements) -> None:
        if not self.is_finished:
            self.seconds = time.perf_counter() - self._started
        if measured.intake and (self.intake or measured.source_lags):
            self._absorb_intake(measured.intake)
        host, end = self.hosts[number], self.plan.total_ticks
        host.ticks_done, host.frames = min(measured.ticks_done, end), measured.frames
        host.finished, host.missed_deadlines = measured.finished, measured.missed_deadlines
        host.clock_error = max(host.clock_error, measured.clock_error)
        host.traffic = measured.traffic or host.traffic
        host.has_ended, host.elapsed = measured.has_ended, measured.elapsed
        host.longest_lag, host.longest_pause = measured.longest_lag, measured.longest_pause
        for edge, tick in measured.lost:
            if tick < end:
                self.lost[edge].add(tick, tick + 1)
        for lag in measured.source_lags:
            self.source_lags.add(lag)
        done = self.ticks_done
        late = self._late_ahead.union(tick for tick in measured.late_ticks if tick < end)
        self._late_ahead = {tick for tick in late if tick >= done}
        self._late_count += len(late) - len(self._late_ahead)
        for name, sink in measured.sinks.items():
            self.sinks[name].absorb(sink, self.plan.settings)
            if self._keep and not self.trouble:
                try:
                    self._keep(name, sink)
                except OutputError as error:
                    self.trouble = str(error)
        advance("ticks", done, end)
