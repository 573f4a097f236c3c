"""Carries frames between a host's channels and its UDP socket."""

from collections.abc import Mapping
from functools import partial

import trio

from testbed.emulation.arrivals import ask_for_stamps, read_with_ages
from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.subnetwork import Subnetwork
from testbed.transport.counters import count_late_frame
from testbed.transport.endpoint import Endpoint, Link
from testbed.transport.faults import NO_FAULTS
from testbed.transport.reliability import Arrival
from testbed.transport.udp import Address, UdpSocket
from testbed.transport.wire import Timing, microseconds

# A host that sends to itself reads this often, so that a burst cannot overflow its own buffer.
_SENT_BETWEEN_READS = 32
_READS_AT_ONCE = 512


def socket_links(plan: Plan, host_of: Mapping[str, int]) -> dict[int, Link]:
    """The edges that cross a socket.

    With one host that is all of them. With several, an edge inside a host stays in memory unless
    it has faults to suffer. Idle edges are among them, so that results name them.
    """
    settings, links = plan.settings, {}
    is_alone = len(set(host_of.values())) == 1
    for number, edge in enumerate(plan.scenario.edges):
        tail, head = host_of[edge.tail], host_of[edge.head]
        faults = settings.edge_faults.get(edge.name, settings.faults)
        if is_alone or tail != head or faults != NO_FAULTS:
            # Real links lose independently, which shows once a run is timed.
            is_apart = edge.name in settings.edge_faults or (settings.pace and faults != NO_FAULTS)
            is_emulated = settings.pace and settings.propagation == "emulated"
            delay = edge.delay * (settings.pace or 0) if is_emulated else 0.0
            links[number] = Link(tail, head, faults, edge.name if is_apart else "", delay)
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
        if pacer:
            ask_for_stamps(udp._socket)
            pacer.watched.add(udp._socket)

    @property
    def is_flushed(self) -> bool:
        """Whether every frame given to this host's links has been acknowledged."""
        senders = self._endpoint.senders.items()
        return all(
            s.is_flushed and not self._subnetwork.at_tail[edge].frames for edge, s in senders
        )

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

    def _receive(self) -> None:
        endpoint, channels, now = self._endpoint, self._subnetwork.at_head, trio.current_time()
        if self._pacer:
            datagrams = read_with_ages(self._udp._socket, _READS_AT_ONCE)
        else:
            datagrams = [(datagram, 0.0) for datagram in self._udp.read_waiting()]
        for datagram, age in datagrams:
            for arrival in endpoint.receive(datagram, now):
                if self._pacer and arrival.timing:
                    self._note_arrival(arrival, arrival.timing, now - age, self._pacer)
                channels[arrival.edge].put(arrival.frame)
                self._with_room[arrival.edge] = None

    def _note_arrival(self, arrival: Arrival, timing: Timing, at: float, pacer: Pacer) -> None:
        edge, hold = arrival.edge, self._plan.code.holds[arrival.edge]
        made_at = self._arrived[edge]
        self._arrived[edge] += 1
        if made_at + hold >= self._plan.total_ticks:
            return
        crossed = pacer.on_schedule(arrival.not_before)
        lateness = max(timing.held / 1e6, crossed - pacer.due(made_at + hold))
        if lateness > 0 and self._plan.settings.propagation == "emulated":
            self._subnetwork.at_head[edge].lateness[made_at + hold] = lateness
            pacer.has_held_frames = True
        took = max(pacer.on_schedule(at), crossed) - pacer.due(made_at)
        # A frame is due when its tick begins, or, if its edge has no delay, when that ends.
        if took > max(hold, 1) * pacer.pace:
            count_late_frame(self._endpoint.traffic.links[edge], timing, took)

    def _offer_room(self) -> None:
        for edge in self._with_room:
            channel = self._subnetwork.at_head[edge]
            room = channel.capacity - len(channel.frames)
            self._endpoint.offer_room(edge, room)
            if 2 * room <= self._plan.window:
                channel.on_room = self._on_room[edge]
        self._with_room.clear()

    def _take_frames(self, edge: int, now: float) -> None:
        channel, counts = self._subnetwork.at_tail[edge], self._endpoint.traffic.links[edge]
        while channel.frames:
            timing = None
            if pacer := self._pacer:
                made = pacer.on_schedule(now) - pacer.due(counts.frames)
                held = channel.lateness.pop(counts.frames + self._plan.code.holds[edge], 0.0)
                timing = Timing(microseconds(made), microseconds(held))
            self._endpoint.send_frame(edge, channel.frames.popleft(), now, timing)
        channel.announce_room()
        channel.on_frame = self._on_frame[edge]
        del self._with_frames[edge]

    def _send(self) -> None:
        endpoint, senders = self._endpoint, self._endpoint.senders
        self._offer_room()
        while True:
            now, sent_here = trio.current_time(), 0
            for edge in [edge for edge in self._with_frames if senders[edge].has_room]:
                self._take_frames(edge, now)
            for peer, datagram in endpoint.poll(now):
                if not self._udp.send(datagram, self._addresses[peer]):
                    endpoint.traffic.peers[peer].send_errors += 1
                if peer == endpoint.host:
                    sent_here += 1
                    if not sent_here % _SENT_BETWEEN_READS:
                        self._receive()
            # What a host sends to itself is there at once, and need not wait for the event loop.
            if sent_here:
                self._receive()
                self._offer_room()
            has_frames = any(senders[edge].has_room for edge in self._with_frames)
            if not has_frames and not (sent_here and endpoint.has_senders_to_poll):
                break
        if (deadline := endpoint.deadline()) < self._timer.deadline:
            self._timer.deadline = deadline
