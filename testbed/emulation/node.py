"""The node task. It counts its own ticks, and knows nothing of what lies behind its channels."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Protocol

import trio

from testbed.algebra.kernels import Frames
from testbed.coding.stages import plan_stages
from testbed.emulation.channels import Channel
from testbed.emulation.pacing import Pacer
from testbed.scenario.code import Code

# A node that never has to wait still lets cancellation in this often.
_CHECKPOINT_TICKS = 256


class Listener(Protocol):
    def hear(self, tick: int, frames: Frames) -> Awaitable[None] | None:
        """Take a sink's frames for one tick. The node waits for whatever is returned."""


class Node:
    def __init__(
        self,
        code: Code,
        inputs: Mapping[int, Channel],
        outputs: Mapping[int, Channel],
        frame_bytes: int,
        feed: Callable[[], Frames] | None = None,
        listener: Listener | None = None,
    ) -> None:
        streams = [*inputs, *(code.messages if feed else ())]
        arriving = list(inputs.values())
        self._stages = [
            (
                [(slot, arriving[slot], arriving[slot].frames) for slot in stage.reads],
                [arriving[slot].frames for slot in stage.reads],
                stage.mix,
                [outputs[edge] for edge in stage.writes],
            )
            for stage in plan_stages(code, streams, list(outputs), frame_bytes)
        ]
        self._latest = [bytes(frame_bytes)] * len(streams)
        self._inputs, self.outputs = len(inputs), len(outputs)
        self._feed, self._listener = feed, listener
        self._missing = 0
        self._task: trio.lowlevel.Task
        self.ticks_done = 0

    async def run(self, ticks: int, pacer: Pacer | None) -> None:
        latest, stages, feed, listener = self._latest, self._stages, self._feed, self._listener
        self._task = trio.lowlevel.current_task()
        park, wake, abort = trio.lowlevel.wait_task_rescheduled, self._wake, self._abort
        for tick in range(ticks):
            if pacer and tick > pacer.released:
                await pacer.wait_for(tick)
            if feed:
                latest[self._inputs :] = feed()
            # The run spends most of its time here, so Channel.take and .put are written out.
            for reads, queues, mix, writes in stages:
                if not all(queues):
                    # Waking once, when the last frame is there, saves a task switch per input.
                    for _, channel, frames in reads:
                        if not frames:
                            channel.on_frame = wake
                            self._missing += 1
                    await park(abort)
                for slot, channel, frames in reads:
                    latest[slot] = frames.popleft()
                    if callback := channel.on_room:
                        channel.on_room = None
                        callback()
                for channel, frame in zip(writes, mix(latest)):  # noqa: B905
                    while len(channel.frames) >= channel.capacity:
                        channel.on_room, self._missing = wake, 1
                        await park(abort)
                    channel.frames.append(frame)
                    if callback := channel.on_frame:
                        channel.on_frame = None
                        callback()
            self.ticks_done = tick + 1
            if listener and (pause := listener.hear(tick, latest)):
                await pause
            if pacer:
                pacer.note_finished(tick)
            if not self.ticks_done % _CHECKPOINT_TICKS:
                await trio.lowlevel.checkpoint()

    def _wake(self) -> None:
        self._missing -= 1
        if not self._missing:
            trio.lowlevel.reschedule(self._task)

    def _abort(self, _: object) -> trio.lowlevel.Abort:
        # Callbacks still registered now count below zero, and so wake nothing.
        self._missing = -1
        return trio.lowlevel.Abort.SUCCEEDED


async def run_nodes(nodes: Sequence[Node], ticks: int, pacer: Pacer | None = None) -> None:
    async with trio.open_nursery() as nursery:
        for node in nodes:
            nursery.start_soon(node.run, ticks, pacer)
