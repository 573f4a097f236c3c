"""The node task. It counts its own ticks, and knows nothing of what lies behind its channels."""

from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import trio

from testbed.algebra.kernels import Frames, Mixer
from testbed.coding.stages import plan_stages
from testbed.emulation.channels import Channel
from testbed.emulation.pacing import RESOLUTION, Pacer
from testbed.scenario.code import Code

# Room in the channels is looked for, and announced, once in a stride of ticks. A stride is at most
# half a window, so the node that is furthest behind always has room, and nothing deadlocks.
_LONGEST_STRIDE = 32
# A node that never has to wait still lets cancellation in this often.
_CHECKPOINT_TICKS = 256


class Listener(Protocol):
    def hear(self, tick: int, frames: Frames) -> Awaitable[None] | None:
        """Take a sink's frames for one tick. The node waits for whatever is returned."""


class _BoundStage(NamedTuple):
    """A `stages.Stage`, with its channels in the forms that the inner loop is fastest with."""

    inputs: list[Channel]
    queues: list[deque[bytes]]
    takers: list[tuple[int, Callable[[], bytes]]]
    """Each input's place among the latest frames, and the function that takes its next."""
    mix: Mixer
    outputs: list[Channel]


class NodeTask:
    def __init__(
        self,
        code: Code,
        inputs: Mapping[int, Channel | None],
        outputs: Mapping[int, Channel],
        frame_bytes: int,
        window: int,
        feed: Callable[[], Frames] | None = None,
        listener: Listener | None = None,
    ) -> None:
        """An input with no channel is idle, and reads as zeros."""
        streams = [*inputs, *(code.messages if feed else ())]
        self._code, self._inputs, self.outputs = code, list(inputs.values()), outputs
        self._stages = []
        for stage in plan_stages(code, streams, list(outputs), frame_bytes):
            read = {slot: channel for slot in stage.reads if (channel := self._inputs[slot])}
            queues = [channel.frames for channel in read.values()]
            takers = [(slot, channel.take) for slot, channel in read.items()]
            written = [outputs[edge] for edge in stage.writes]
            self._stages.append(
                _BoundStage(list(read.values()), queues, takers, stage.mix, written)
            )
        self._edge_of = {channel: edge for edge, channel in outputs.items()}
        self._latest = [bytes(frame_bytes)] * len(streams)
        self._stride = min(_LONGEST_STRIDE, window // 2)
        self._feed, self._listener = feed, listener
        self._missing = 0
        self._held_until = float("-inf")
        self._task: trio.lowlevel.Task
        self.ticks_done = 0

    async def run(self, ticks: int, pacer: Pacer | None) -> None:
        latest, stages, feed, listener = self._latest, self._stages, self._feed, self._listener
        self._task, first_message = trio.lowlevel.current_task(), len(self._inputs)
        park, wake, abort = trio.lowlevel.wait_task_rescheduled, self._wake, self._abort
        for first in range(0, ticks, self._stride):
            await self._between_strides(first)
            # The run spends most of its time here, so Channel.put is written out.
            for tick in range(first, min(first + self._stride, ticks)):
                if pacer and tick > pacer.released:
                    await pacer.wait_for(tick)
                if feed:
                    latest[first_message:] = feed()
                for inputs, queues, takers, mix, outputs in stages:
                    if not all(queues):
                        # Waking once, when the last frame is there, saves a task switch per input.
                        for channel in inputs:
                            if not channel.frames:
                                channel.on_frame = wake
                                self._missing += 1
                        await park(abort)
                    if pacer and pacer.has_held_frames:
                        await self._pass_on_lateness(tick, inputs, outputs, pacer)
                    for slot, take in takers:
                        latest[slot] = take()
                    for channel, frame in zip(outputs, mix(latest)):  # noqa: B905
                        channel.frames.append(frame)
                        if callback := channel.on_frame:
                            channel.on_frame = None
                            callback()
                if listener and (pause := listener.hear(tick, latest)):
                    await pause
                if pacer:
                    pacer.note_finished(tick)
                self.ticks_done = tick + 1

    async def _between_strides(self, tick: int) -> None:
        for channel in filter(None, self._inputs):
            channel.announce_room()
        for channel in self.outputs.values():
            while len(channel.frames) + self._stride > channel.capacity:
                channel.on_room, self._missing = self._wake, 1
                await trio.lowlevel.wait_task_rescheduled(self._abort)
        if tick % _CHECKPOINT_TICKS < self._stride:
            await trio.lowlevel.checkpoint()

    async def _pass_on_lateness(
        self, tick: int, inputs: Sequence[Channel], outputs: Sequence[Channel], pacer: Pacer
    ) -> None:
        """Wait until resent frames would really be here, and make the next links take their time.

        Otherwise what left late would cross the next link at once, and make up the time for free.
        """
        due, code = pacer.due(tick), self._code
        for channel in inputs:
            if lateness := channel.lateness.pop(tick, None):
                self._held_until = max(self._held_until, due + lateness)
        if self._held_until <= due:
            return
        while (wait := self._held_until - pacer.now()) > RESOLUTION:
            await trio.sleep(wait)
        for channel in outputs:
            edge = self._edge_of[channel]
            # Factors of z in the mix are time spent in the node, which a late frame can skip.
            spare = (code.holds[edge] - code.delays[edge]) * pacer.pace
            if (lateness := self._held_until - due - spare) > 0:
                channel.lateness[tick + code.holds[edge]] = lateness

    def _wake(self) -> None:
        self._missing -= 1
        if not self._missing:
            trio.lowlevel.reschedule(self._task)

    def _abort(self, _: object) -> trio.lowlevel.Abort:
        # Callbacks still registered now count below zero, and so wake nothing.
        self._missing = -1
        return trio.lowlevel.Abort.SUCCEEDED


async def run_nodes(nodes: Sequence[NodeTask], ticks: int, pacer: Pacer | None = None) -> None:
    async with trio.open_nursery() as nursery:
        for node in nodes:
            nursery.start_soon(node.run, ticks, pacer)
