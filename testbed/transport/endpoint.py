"""One host's end of all its UDP edges: datagrams in, datagrams out, and one next deadline.

Edges to the same peer share datagrams, unless one has faults of its own. Pings take no injected
faults: they tell whether the real network passes UDP, and they compare the clocks.
"""

import heapq
import itertools
import statistics
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf

from testbed.support.seeds import random_stream
from testbed.transport import wire
from testbed.transport.clock import ClockEstimate
from testbed.transport.counters import LinkCounts, PeerCounts, Traffic
from testbed.transport.faults import NO_FAULTS, Faults, Impairment
from testbed.transport.path import ACK_DELAY, Path
from testbed.transport.reliability import Arrival, EdgeReceiver, EdgeSender, segments_per_frame
from testbed.transport.wire import Ack, Ping, Pong, Probe, Record, RejectedDatagram, Segment, Timing

_PINGS_TO_BE_READY = 5
_FIRST_PING_INTERVAL = 0.01
_PING_INTERVAL = 0.1
_ROUND_TRIPS_KEPT = 15
# A lost segment stays in flight until it has been resent and answered, perhaps twice over.
_ROUND_TRIPS_IN_FLIGHT = 4


@dataclass(frozen=True)
class Link:
    """An edge that crosses a socket, between hosts given by number."""

    tail: int
    head: int
    faults: Faults = NO_FAULTS
    fault_stream: str = ""
    """Links with the same name here share datagrams and random faults."""
    delay: float = 0.0
    """The seconds that acknowledgements and resent frames take at least."""


@dataclass
class _Route:
    peer: int
    impairment: Impairment | None = None
    path: Path = field(default_factory=Path)
    outbox: list[Record] = field(default_factory=list)


@dataclass
class _Peer:
    heard_at: float
    clock: ClockEstimate = field(default_factory=ClockEstimate)
    newest_serial: int = 0
    round_trips: deque[float] = field(default_factory=lambda: deque(maxlen=_ROUND_TRIPS_KEPT))
    large_answers: int = 0
    """Answers to pings of full size. With none, and round trips, only small datagrams pass."""

    @property
    def round_trip(self) -> float | None:
        return statistics.median(self.round_trips) if self.round_trips else None


class Endpoint:
    def __init__(
        self,
        host: int,
        key: bytes,
        links: Mapping[int, Link],
        peers: Collection[int],
        *,
        frame_bytes: int,
        window: int,
        seed: int,
        now: float,
    ) -> None:
        self.host, self._seed, self._codec = host, seed, wire.Codec(key, host)
        self.traffic = Traffic()
        self.senders: dict[int, EdgeSender] = {}
        self.receivers: dict[int, EdgeReceiver] = {}
        self.peers = {peer: _Peer(now) for peer in peers}
        self._links, self._frame_bytes, self._window = links, frame_bytes, window
        self._started_at = inf
        self._routes: dict[tuple[int, str | None], _Route] = {}
        self._data_routes: dict[int, _Route] = {}
        self._ack_routes: dict[int, _Route] = {}
        for edge, link in links.items():
            if host not in (link.tail, link.head):
                continue
            counts = self.traffic.links[edge] = LinkCounts()
            if link.tail == host:
                route = self._data_routes[edge] = self._route(link.head, link)
                self.senders[edge] = EdgeSender(edge, frame_bytes, window, route.path, counts)
            if link.head == host:
                self._ack_routes[edge] = self._route(link.tail, link)
                self.receivers[edge] = EdgeReceiver(edge, frame_bytes, window, counts)
        self._ping_routes = {peer: self._route(peer, None) for peer in peers}
        # Dictionaries serve as sets that keep their order, so that edges take turns.
        self._to_poll: dict[int, None] = {}
        self._to_answer: dict[int, None] = {}
        self._answer_at = self._timers_at = inf
        self._ping_at = now if peers else inf
        self._delayed: list[tuple[float, int, bytes]] = []
        self._held_acks: list[tuple[float, int, Ack]] = []
        self._acks_heard = itertools.count()

    def _route(self, peer: int, link: Link | None) -> _Route:
        key = (peer, link.fault_stream if link else None)
        if key not in self._routes:
            self._routes[key] = _Route(peer)
            counts = self.traffic.peers.setdefault(peer, PeerCounts())
            if link and link.faults != NO_FAULTS:
                stream = random_stream(self._seed, "faults", self.host, *key)
                self._routes[key].impairment = Impairment(link.faults, stream, counts.injected)
        return self._routes[key]

    def start(self, at: float, pace: float | None) -> None:
        """Fit each edge to what the pings have shown. Outages count from `at`."""
        self._started_at = at
        for number, peer in self.peers.items():
            if peer.round_trip is not None:
                self.traffic.peers[number].round_trip_ms = round(1000 * peer.round_trip, 3)
        for edge, receiver in self.receivers.items():
            receiver.shortfall = self._shortfall(edge, self._links[edge].tail)
        for edge, sender in self.senders.items():
            route = self._data_routes[edge]
            sender.shortfall = self._shortfall(edge, route.peer)
            round_trip = self._least_round_trip(route.peer)
            if round_trip and route.path.round_trip is None:
                route.path.measure(round_trip)
            if pace:
                parts = segments_per_frame(self._frame_bytes)
                unanswered = round_trip + 2 * sender.shortfall + ACK_DELAY
                frames = 1 + _ROUND_TRIPS_IN_FLIGHT * unanswered / pace
                route.path.reserve(frames * (self._frame_bytes + parts * wire.RECORD_OVERHEAD))
                # Frames wait here rather than in their channel, where nothing would time them.
                sender.queue_room = self._window * parts

    def _least_round_trip(self, peer: int) -> float:
        return min(self.peers[peer].round_trips, default=0.0) if peer in self.peers else 0.0

    def _shortfall(self, edge: int, peer: int) -> float:
        return max(0.0, self._links[edge].delay - self._least_round_trip(peer) / 2)

    def send_frame(self, edge: int, frame: bytes, now: float, timing: Timing | None = None) -> None:
        self.senders[edge].push(frame, now, timing)
        self._to_poll[edge] = None

    def offer_room(self, edge: int, frames: int) -> None:
        self.receivers[edge].offer_room(frames)
        if self.receivers[edge].must_answer:
            self._to_answer[edge], self._answer_at = None, -inf

    def receive(self, datagram: bytes, now: float) -> list[Arrival]:
        """The frames that this datagram completes. A bad one is counted and dropped."""
        frames: list[Arrival] = []
        try:
            sender, serial, records = self._codec.open(datagram)
            if sender not in self.traffic.peers:
                raise RejectedDatagram("foreign")
            self.traffic.peers[sender].datagrams_received += 1
            # A replayed datagram does no harm, but it is no sign of life.
            if (peer := self.peers.get(sender)) and serial > peer.newest_serial:
                peer.newest_serial, peer.heard_at = serial, now
            for record in records:
                self._on_record(sender, record, now, frames)
        except RejectedDatagram as rejected:
            self.traffic.dropped[rejected.cause] = self.traffic.dropped.get(rejected.cause, 0) + 1
        return frames

    def _on_record(self, sender: int, record: Record, now: float, frames: list[Arrival]) -> None:
        if isinstance(record, Ping | Pong):
            if sender not in self.peers:
                raise RejectedDatagram("malformed")
            if isinstance(record, Ping):
                self._ping_routes[sender].outbox.append(
                    Pong(record.sent_at, now, bool(record.padding))
                )
            elif record.echo <= now:
                peer = self.peers[sender]
                peer.clock.sample(record.echo, record.clock, now)
                peer.round_trips.append(now - record.echo)
                peer.large_answers += record.was_large
            return
        edge = record.edge
        route = (self._data_routes if isinstance(record, Ack) else self._ack_routes).get(edge)
        if route is None or route.peer != sender:
            raise RejectedDatagram("malformed")
        if isinstance(record, Ack):
            self.senders[edge].hear(record, now)
            if hold := 2 * self.senders[edge].shortfall:
                heapq.heappush(self._held_acks, (now + hold, next(self._acks_heard), record))
            else:
                self._apply_ack(record, now)
            return
        receiver = self.receivers[edge]
        if isinstance(record, Segment):
            frames += receiver.on_segment(record, now)
        self._to_answer[edge] = None
        if receiver.must_answer or isinstance(record, Probe):
            self._answer_at = now
        elif self._answer_at == inf:
            self._answer_at = now + ACK_DELAY

    def _apply_ack(self, ack: Ack, now: float) -> None:
        self.senders[ack.edge].on_ack(ack, now)
        if not self.senders[ack.edge].is_idle:
            self._to_poll[ack.edge] = None

    @property
    def has_senders_to_poll(self) -> bool:
        return bool(self._to_poll)

    def deadline(self) -> float:
        """When `poll` must next be called. It must also follow whatever else is done here."""
        release_at = self._delayed[0][0] if self._delayed else inf
        ack_at = self._held_acks[0][0] if self._held_acks else inf
        return min(self._answer_at, self._timers_at, self._ping_at, release_at, ack_at)

    def poll(self, now: float) -> list[tuple[int, bytes]]:
        """The datagrams to send now, each with its peer."""
        while self._held_acks and self._held_acks[0][0] <= now:
            self._apply_ack(heapq.heappop(self._held_acks)[2], now)
        self._poll_senders(now)
        if self._answer_at <= now:
            for edge in self._to_answer:
                self._ack_routes[edge].outbox.append(self.receivers[edge].acknowledgement())
            self._to_answer, self._answer_at = {}, inf
        if self._ping_at <= now:
            self._ping(now)
        datagrams = []
        while self._delayed and self._delayed[0][0] <= now:
            datagrams.append(heapq.heappop(self._delayed)[1:])
        for route in self._routes.values():
            if route.outbox:
                datagrams += self._empty_outbox(route, now)
        return datagrams

    def _poll_senders(self, now: float) -> None:
        edges, self._to_poll = self._to_poll, {}
        if self._timers_at <= now:
            self._timers_at = inf
            edges |= {edge: None for edge, s in self.senders.items() if not s.is_idle}
        served = []
        for edge in edges:
            sender = self.senders[edge]
            records = sender.poll(now)
            self._data_routes[edge].outbox += records
            self._timers_at = min(self._timers_at, sender.deadline())
            if sender.awaits_path:
                if records:
                    served.append(edge)
                else:
                    self._to_poll[edge] = None
        self._to_poll.update(dict.fromkeys(served))

    def _ping(self, now: float) -> None:
        unready = self.unready_peers()
        for peer, route in self._ping_routes.items():
            route.outbox.append(Ping(now, b""))
            if peer in unready:
                # As large as any datagram, to find a path that drops those.
                route.outbox.append(Ping(now, bytes(wire.LARGEST_SEGMENT)))
        self._ping_at = now + (_FIRST_PING_INTERVAL if unready else _PING_INTERVAL)

    def _empty_outbox(self, route: _Route, now: float) -> Iterator[tuple[int, bytes]]:
        records, route.outbox = route.outbox, []
        for batch in _batches(records):
            datagram = self._codec.seal(route.peer, batch)
            self.traffic.peers[route.peer].datagrams_sent += 1
            if route.impairment is None:
                yield route.peer, datagram
                continue
            for delay, copy in route.impairment.apply(datagram, now - self._started_at):
                if delay:
                    heapq.heappush(self._delayed, (now + delay, route.peer, copy))
                else:
                    yield route.peer, copy

    def unready_peers(self) -> list[int]:
        return [n for n, peer in self.peers.items() if peer.large_answers < _PINGS_TO_BE_READY]

    def silent_peers(self, since: float) -> list[int]:
        return [number for number, peer in self.peers.items() if peer.heard_at < since]

    def stalled_edges(self, since: float) -> list[int]:
        senders = self.senders.items()
        return [edge for edge, s in senders if s.waiting_since + 2 * s.shortfall < since]


def _batches(records: list[Record]) -> Iterator[list[Record]]:
    start = used = 0
    for end, size in enumerate(map(wire.size_of, records)):
        if used + size > wire.RECORD_ROOM:
            yield records[start:end]
            start, used = end, 0
        used += size
    yield records[start:]
