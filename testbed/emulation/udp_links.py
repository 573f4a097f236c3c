"""Carries frames between a host's channels and its UDP socket."""

from collections.abc import Mapping
from functools import partial

import trio

from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.subnetwork import Subnetwork
from testbed.transport.endpoint import Endpoint, Link
from testbed.transport.faults import NO_FAULTS
from testbed.transport.udp import Address, UdpSocket


def socket_links(plan: Plan, host_of: Mapping[str, int]) -> dict[int, Link]:
    """The edges that cross a socket.

    With one host that is all of them. With several, an edge inside a host stays in memory unless
    it has faults to suffer.
    """
    settings, links = plan.settings, {}
    is_alone = len(set(host_of.values())) == 1
    for number, edge in enumerate(plan.scenario.edges):
        tail, head = host_of[edge.tail], host_of[edge.head]
        faults = settings.edge_faults.get(edge.name, settings.faults)
        if is_alone or tail != head or faults != NO_FAULTS:
            stream = edge.name if edge.name in settings.edge_faults else ""
            links[number] = Link(tail, head, faults, stream)
    return links


class UdpLinks:
    def __init__(
        self,
        plan: Plan,
        endpoint: Endpoint,
        subnetwork: Subnetwork,
        udp: UdpSocket,
        addresses: Mapping[int, Address],
        pacer: Pacer | None,
    ) -> None:
        self._plan, self._endpoint, self._subnetwork = plan, endpoint, subnetwork
        self._udp, self._addresses, self._pacer = udp, addresses, pacer
        self._arrived = dict.fromkeys(endpoint.receivers, 0)
        self._with_frames = dict.fromkeys(endpoint.senders)
        self._with_room: dict[int, None] = {}
        self._on_frame = {e: partial(self._note, self._with_frames, e) for e in endpoint.senders}
        self._on_room = {e: partial(self._note, self._with_room, e) for e in endpoint.receivers}
        self._flusher: trio.lowlevel.Task | None = None
        self._timer = trio.CancelScope()

    @property
    def is_flushed(self) -> bool:
        """Whether every frame given to this host's links has been acknowledged."""
        senders = self._endpoint.senders.items()
        return all(s.is_idle and not self._subnetwork.at_tail[edge].frames for edge, s in senders)

    def _note(self, edges: dict[int, None], edge: int) -> None:
        edges[edge] = None
        if self._flusher:
            trio.lowlevel.reschedule(self._flusher)
            self._flusher = None

    async def run(self) -> None:
        """Serve the socket until cancelled; peers may need answers after this host is done.

        Each cause of work has a task of its own. One task waiting for all three would have to
        cancel two waits every time, and that costs more than a datagram does.
        """
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._on_datagrams)
            nursery.start_soon(self._on_deadlines)
            nursery.start_soon(self._on_channels)

    async def _on_datagrams(self) -> None:
        while True:
            await self._udp.wait_readable()
            self._receive()
            self._send()

    async def _on_deadlines(self) -> None:
        while True:
            with trio.move_on_at(self._endpoint.deadline()) as self._timer:
                await trio.sleep_forever()
            # Reading comes first, so that nothing is retransmitted whose answer is waiting.
            self._receive()
            self._send()

    async def _on_channels(self) -> None:
        def abort(_: object) -> trio.lowlevel.Abort:
            self._flusher = None
            return trio.lowlevel.Abort.SUCCEEDED

        while True:
            self._send()
            self._flusher = trio.lowlevel.current_task()
            await trio.lowlevel.wait_task_rescheduled(abort)

    def _is_late(self, edge: int, sent: int) -> bool:
        """A frame is due when its tick begins, or, if its edge has no delay, when that ends."""
        hold = self._plan.code.holds[edge]
        is_needed = sent + hold < self._plan.total_ticks
        return self._pacer is not None and is_needed and self._pacer.is_past(sent + max(hold, 1))

    def _receive(self) -> None:
        endpoint, channels = self._endpoint, self._subnetwork.at_head
        datagrams, now = self._udp.read_waiting(), trio.current_time()
        for datagram in datagrams:
            for edge, frame in endpoint.receive(datagram, now):
                if self._pacer:
                    late = self._is_late(edge, self._arrived[edge])
                    endpoint.traffic.links[edge].late_frames += late
                    self._arrived[edge] += 1
                channels[edge].put(frame)
                self._with_room[edge] = None

    def _offer_room(self) -> None:
        for edge in self._with_room:
            channel = self._subnetwork.at_head[edge]
            room = channel.capacity - len(channel.frames)
            self._endpoint.offer_room(edge, room)
            if 2 * room <= self._plan.window:
                channel.on_room = self._on_room[edge]
        self._with_room.clear()

    def _take_frames(self, edge: int) -> None:
        channel, counts = self._subnetwork.at_tail[edge], self._endpoint.traffic.links[edge]
        while channel.frames:
            if self._pacer:
                counts.sent_late += self._is_late(edge, counts.frames)
            self._endpoint.send_frame(edge, channel.take())
        channel.on_frame = self._on_frame[edge]
        del self._with_frames[edge]

    def _send(self) -> None:
        endpoint, senders = self._endpoint, self._endpoint.senders
        self._offer_room()
        while True:
            for edge in [edge for edge in self._with_frames if senders[edge].has_room]:
                self._take_frames(edge)
            has_sent_here = False
            for peer, datagram in endpoint.poll(trio.current_time()):
                has_sent_here |= peer == endpoint.host
                if not self._udp.send(datagram, self._addresses[peer]):
                    endpoint.traffic.peers[peer].send_errors += 1
            # What a host sends to itself is there at once, and need not wait for the event loop.
            if has_sent_here:
                self._receive()
                self._offer_room()
            has_frames = any(senders[edge].has_room for edge in self._with_frames)
            if not has_frames and not (has_sent_here and endpoint.has_senders_to_poll):
                break
        if (deadline := endpoint.deadline()) < self._timer.deadline:
            self._timer.deadline = deadline
