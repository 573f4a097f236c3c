"""A node that runs a protocol. It sends a frame, maybe an empty one, on every wire at each tick."""

import ctypes
import sys
import time
from collections.abc import Mapping
from itertools import chain
from types import FrameType

import trio

from testbed.algebra.kernels import Frames
from testbed.emulation.measurements import Measurements, Sending
from testbed.emulation.node import Feed, NodeTask
from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.sink import ProtocolObserver, SinkObserver
from testbed.emulation.subnetwork import Subnetwork
from testbed.protocols.frames import FrameFormat
from testbed.protocols.mistakes import ProtocolError
from testbed.protocols.station import Station
from testbed.scenario.model import inputs_of

# A slow protocol yields this often, so that timers and heartbeats still run.
_BUSY_SECONDS = 0.02


class ProtocolNode(NodeTask):
    def __init__(
        self,
        plan: Plan,
        subnetwork: Subnetwork,
        name: str,
        feed: Feed | None,
        observer: SinkObserver | None,
    ) -> None:
        settings, edges, sent = plan.settings, len(plan.scenario.edges), subnetwork.outputs[name]
        assert settings.protocol and settings.repair and settings.timeline
        self._station = Station(
            plan.scenario,
            name,
            settings.protocol,
            lanes=settings.lanes,
            seed=settings.seed,
            deadline=settings.repair.deadline,
        )
        if isinstance(observer, ProtocolObserver):
            observer.station = self._station
        self._feed, self._observer, self._wires = feed, observer, list(sent)
        self._arrivals = [subnetwork.at_head[edge] for edge in inputs_of(plan.scenario)[name]]
        self._replies = [subnetwork.at_head[wire + edges] for wire in sent if wire < edges]
        self._inputs, self._outputs = self._arrivals + self._replies, list(sent.values())
        super().__init__(self._inputs, self._outputs, subnetwork.window)
        self._format = FrameFormat(plan.shape.kernel, settings.lanes)
        self._watched, self._sendings = range(*settings.timeline), list[Sending]()

    async def _do_ticks(self, ticks: range, pacer: Pacer | None) -> None:
        step, feed, observer, outputs = (
            self._station.step,
            self._feed,
            self._observer,
            self._outputs,
        )
        queues = [channel.frames for channel in self._inputs]
        takers, split = [channel.take for channel in self._inputs], len(self._arrivals)
        busy_since = time.monotonic()
        for tick in ticks:
            if pacer and tick > pacer.released:
                await pacer.wait_for(tick)
            if not all(queues):
                await self._wait_for(self._inputs)
                busy_since = time.monotonic()
            elif time.monotonic() > busy_since + _BUSY_SECONDS:
                await trio.lowlevel.checkpoint()
                busy_since = time.monotonic()
            taken = [take() for take in takers]
            arrived = taken[:split]
            try:
                frames, replies = step(tick, feed and feed(), arrived, taken[split:])
            except ProtocolError as error:
                self.trouble = str(error)
                await trio.sleep_forever()
            for channel, frame in zip(outputs, chain(frames, replies)):  # noqa: B905
                channel.put(frame)
            if tick in self._watched:
                self._note_sendings(tick, frames, replies)
            if observer and (pause := observer.hear(tick, arrived)):
                await pause
            if pacer:
                pacer.note_finished(tick)
            self.ticks_done = tick + 1

    def _note_sendings(self, tick: int, frames: Frames, replies: Frames) -> None:
        outlines = [*map(self._format.outline, frames), *[None] * len(replies)]
        for wire, frame, outline in zip(self._wires, [*frames, *replies], outlines, strict=True):
            if frame:
                self._sendings.append(Sending(wire, tick, outline and outline[:2]))

    def drain_into(self, found: Measurements) -> None:
        found.frames += self._station.packets
        found.replies += self._station.replies
        found.header_bytes += self._station.header_bytes
        found.sendings += self._sendings
        self._sendings = []


def protocol_nodes(
    plan: Plan, subnetwork: Subnetwork, feed: Feed | None, observers: Mapping[str, SinkObserver]
) -> list[NodeTask]:
    source = plan.scenario.source
    return [
        ProtocolNode(plan, subnetwork, name, feed if name == source else None, observers.get(name))
        for name in subnetwork.outputs
    ]


class StillRunning(Exception):
    def __str__(self) -> str:
        return "this step had not ended when the run was stopped"


def step_under_way(thread: int) -> FrameType | None:
    frame = sys._current_frames().get(thread)
    while frame and frame.f_code is not Station.step.__code__:
        frame = frame.f_back
    return frame


def break_step(thread: int) -> None:
    """A user's endless loop heeds no request to stop. This makes it a mistake like any other."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(StillRunning)
    )
