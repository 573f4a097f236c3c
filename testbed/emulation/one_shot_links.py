"""Links over UDP that resend nothing. A frame that misses its tick is lost, and reads as a blank.

A frame must be there when its tick begins. Edges with no delay form chains within one tick, so each
link of a chain gets an equal share of the tick.
"""

from functools import partial
from itertools import repeat

import trio

from testbed.emulation.fates import Fates
from testbed.emulation.udp_links import UdpLinks
from testbed.transport.counters import count_late_frame
from testbed.transport.one_shot import OneShotEndpoint
from testbed.transport.segments import Arrival


class OneShotLinks(UdpLinks[OneShotEndpoint]):
    def _set_up(self) -> None:
        assert self._pacer
        self._clock, self._holds = self._pacer, {k: w.hold for k, w in self._plan.wires.items()}
        self._cutoffs = self._plan.cutoffs
        fates = Fates(self._plan)
        self._fates = {edge: fates.of(edge) or repeat(False) for edge in self._leaving}
        # For each edge that enters here: the next tick to fill, and frames that overtook that one.
        self._next = {edge: self._holds[edge] for edge in self._entering}
        self._early: dict[int, dict[int, bytes]] = {edge: {} for edge in self._entering}
        for share in sorted({self._cutoffs[edge] for edge in self._entering}):
            edges = [edge for edge in self._entering if self._cutoffs[edge] == share]
            self._clock.cutoffs[share] = partial(self._cut_off, edges)

    def _deliver(self, arrival: Arrival, at: float) -> None:
        edge, clock, traffic = arrival.edge, self._clock, self._endpoint.traffic
        tick = arrival.number + self._holds[edge]
        if tick >= self._plan.total_ticks or not arrival.timing:
            return
        took = clock.on_schedule(at) - clock.due(arrival.number)
        allowed = (self._holds[edge] + self._cutoffs[edge]) * clock.pace
        # A host that is behind would still find it waiting, and overload would hide a slow link.
        was_too_slow = took - arrival.timing.made / 1e6 > allowed
        if tick < self._next[edge] or was_too_slow:
            count_late_frame(traffic.links[edge], arrival.timing, took)
        elif tick >= self._next[edge] + self._holds[edge] + self._plan.window:
            traffic.dropped["overflow"] = traffic.dropped.get("overflow", 0) + 1
        else:
            self._early[edge][tick] = arrival.frame
            self._fill(edge)

    def _fill(self, edge: int) -> None:
        early, channel = self._early[edge], self._subnetwork.at_head[edge]
        while (frame := early.pop(self._next[edge], None)) is not None:
            self._next[edge] += 1
            channel.put(frame)

    async def _cut_off(self, edges: list[int], tick: int) -> None:
        if all(self._next[edge] > tick for edge in edges):
            return
        # A frame that this very host has yet to send or to read is not lost.
        await self._clock.let_others_finish()
        self._receive()
        for edge in edges:
            if self._next[edge] == tick:
                self._subnetwork.note_lost(edge, tick)
                self._early[edge][tick] = self._subnetwork.blank
                self._fill(edge)

    def _send_frame(self, edge: int, frame: bytes, now: float) -> None:
        is_lost = next(self._fates[edge])
        timing = self._timing(edge, now, self._clock)
        self._endpoint.send_frame(edge, frame, is_lost, timing)

    def _move_frames(self) -> None:
        now = trio.current_time()
        for edge in list(self._with_frames):
            self._take_frames(edge, now)
        self._send_datagrams(now)
