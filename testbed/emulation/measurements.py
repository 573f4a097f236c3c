"""What a host has seen since it last reported. A run's result is the sum of these."""

from typing import Annotated, TypeAlias

import msgspec

from testbed.coding.receiver import State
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
    decoded_at: list[Instant]
    copy: bytes
    received: list[list[int]]
    decoded: list[list[int]]


class Measurements(msgspec.Struct, kw_only=True, tag=True):
    ticks_done: Count
    frames: Count
    finished: bool
    sinks: dict[str, SinkMeasurements]
    emitted_at: list[Instant] = []
    late_ticks: list[Count] = []
    missed_deadlines: Count = 0
    clock_error: Seconds = 0.0
    traffic: Traffic | None = None
