"""A sink's decoder, and the check on what it decodes."""

import time
from collections.abc import Awaitable, Callable

import trio

from testbed.algebra.kernels import Frames
from testbed.algebra.matrices import from_digit_matrices
from testbed.algebra.reconstruction import exact_matrix
from testbed.coding import payloads
from testbed.coding.receiver import Receiver
from testbed.emulation.measurements import SinkMeasurements
from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.source import payload
from testbed.scenario.model import inputs_of

# A sink waits while this much of its copy is uncollected, so a slow disk cannot fill the memory.
_BACKLOG_BYTES = 2**20
# A slow decoder yields this often, so that timers and heartbeats still run.
_BUSY_SECONDS = 0.02


def _receiver(plan: Plan, sink: str) -> Receiver:
    inputs, settings = inputs_of(plan.scenario)[sink], plan.settings
    ring, handed = plan.code.ring, None
    if sink in plan.handed:
        handed = exact_matrix(
            ring, from_digit_matrices(ring, plan.handed[sink]), plan.order_bound(sink)
        )
    return Receiver(
        plan.shape.kernel,
        rate=plan.scenario.rate,
        inputs=len(inputs),
        lanes=settings.lanes,
        order_bound=plan.order_bound(sink),
        decoder=settings.decoder,
        prescribed_delay=settings.delay,
        handed_matrix=handed,
    )


class SinkObserver:
    """Stands outside the decoder. It notes when each message comes out, and whether it is right."""

    def __init__(
        self,
        plan: Plan,
        sink: str,
        descriptor: int | None,
        pacer: Pacer | None,
        ask_for_drain: Callable[[], object],
    ) -> None:
        self._ask_for_drain, self._drained = ask_for_drain, trio.lowlevel.ParkingLot()
        self._shape, self._settings, self._pacer = plan.shape, plan.settings, pacer
        self._receiver = _receiver(plan, sink)
        self._sent = payload(plan, descriptor)
        file = plan.settings.input
        self._assembler = payloads.FileAssembler(plan.shape, file.size) if file else None
        self._backlog_frames = _BACKLOG_BYTES // len(plan.shape.zero[0]) if file else 0
        self._pilot_bytes = plan.shape.kernel.frame_bytes(plan.scenario.rate)
        self._count = self._errors = self._late = 0
        self._paused_at = time.monotonic()
        self._delays: list[list[int]] = []
        self._latencies: list[float] = []
        self._for_copy: list[bytes] = []
        self._traced_inputs: list[list[bytes]] = []
        self._traced_messages: list[list[bytes]] = []

    def hear(self, tick: int, frames: Frames) -> Awaitable[None] | None:
        if self._settings.trace and frames:
            self._traced_inputs.append(self._first_lanes(frames, self._pilot_bytes))
        if self._count < self._settings.ticks:
            message = self._receiver.push(frames)
            if message is not None:
                self._check(tick, message)
        is_backed_up = len(self._for_copy) > self._backlog_frames
        has_hogged = time.monotonic() - self._paused_at > _BUSY_SECONDS
        return self._pause() if is_backed_up or has_hogged else None

    async def _pause(self) -> None:
        await trio.lowlevel.checkpoint()
        while len(self._for_copy) > self._backlog_frames:
            self._ask_for_drain()
            await self._drained.park()
        self._paused_at = time.monotonic()

    def _check(self, tick: int, message: Frames) -> None:
        if self._pacer:
            self._latencies.append(self._pacer.now() - self._pacer.due(self._count))
            self._late += self._pacer.is_past(tick + 1)
        delay = tick - self._count
        self._count += 1
        if self._delays and self._delays[-1][1] == delay:
            self._delays[-1][0] += 1
        else:
            self._delays.append([1, delay])
        sent = next(self._sent)
        if list(message) != sent:
            digits = self._shape.to_residues
            self._errors += int((digits(message) != digits(sent)).sum())
        if self._assembler:
            self._for_copy += message
        if self._settings.trace:
            self._traced_messages.append(self._first_lanes(message, 0))

    def _first_lanes(self, frames: Frames, start: int) -> list[bytes]:
        return [frame[start : start + self._shape.kernel.frame_bytes(1)] for frame in frames]

    def _digits(self, ticks: list[list[bytes]]) -> list[list[int]]:
        if not ticks:
            return []
        kernel = self._shape.kernel
        rows = kernel.load([frame for frames in ticks for frame in frames])
        digits: list[list[int]] = kernel.to_digits(rows, 1).reshape(len(ticks), -1).tolist()
        return digits

    def drain(self) -> SinkMeasurements:
        found = SinkMeasurements(
            state=self._receiver.state,
            valuations=list(self._receiver.valuations),
            symbol_errors=self._errors,
            late_ticks=self._late,
            delays=[(count, delay) for count, delay in self._delays],
            latencies=self._latencies,
            copy=self._assembler.push(self._for_copy)
            if self._assembler and self._for_copy
            else b"",
            received=self._digits(self._traced_inputs),
            decoded=self._digits(self._traced_messages),
        )
        self._delays, self._latencies, self._for_copy = [], [], []
        self._traced_inputs, self._traced_messages = [], []
        self._drained.unpark_all()
        return found
