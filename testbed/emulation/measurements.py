"""What a host has seen since it last reported. A run's result is the sum of these."""

from collections.abc import Collection
from typing import Annotated, TypeAlias

import msgspec

from testbed.coding.receiver import State
from testbed.emulation.plan import Plan
from testbed.scenario.model import inputs_of
from testbed.transport.counters import Traffic
from testbed.transport.wire import Count, Instant

Seconds: TypeAlias = Annotated[float, msgspec.Meta(ge=0, le=1e12)]


class SinkMeasurements(msgspec.Struct, kw_only=True):
    state: State
    valuations: list[Count]
    symbol_errors: Count
    late_ticks: Count
    delays: list[tuple[Count, int]]
    """Runs of messages in order: how many, and the ticks that each took."""
    latencies: list[Instant]
    """For each decoded message of a paced run, the seconds since it was due at the source."""
    copy: bytes
    received: list[list[int]]
    decoded: list[list[int]]

    def fits(self, plan: Plan, sink: str) -> bool:
        inputs = len(inputs_of(plan.scenario)[sink])
        is_rectangular = all(len(digits) == inputs for digits in self.received)
        return is_rectangular and all(count <= plan.settings.ticks for count, _ in self.delays)


class Measurements(msgspec.Struct, kw_only=True, tag=True):
    ticks_done: Count
    frames: Count
    finished: bool
    sinks: dict[str, SinkMeasurements]
    has_ended: bool = False
    """Whether the nodes have stopped, done or not."""
    elapsed: Seconds = 0.0
    """How long the schedule has been running."""
    source_lags: list[Instant] = []
    late_ticks: list[Count] = []
    missed_deadlines: Count = 0
    longest_lag: Seconds = 0.0
    clock_error: Seconds = 0.0
    traffic: Traffic | None = None

    def fits(self, plan: Plan, hosts: int, nodes: Collection[str]) -> bool:
        """Whether all that it speaks of exists in this run, on the host that has these nodes."""
        paced_ticks = plan.total_ticks if plan.settings.pace else 0
        peers = self.traffic.peers if self.traffic else ()
        return (
            all(tick < paced_ticks for tick in self.late_ticks)
            and all(0 <= peer < hosts for peer in peers)
            and all(name in plan.scenario.sinks and name in nodes for name in self.sinks)
            and all(sink.fits(plan, name) for name, sink in self.sinks.items())
        )
