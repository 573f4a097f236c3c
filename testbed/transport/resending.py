"""An endpoint whose edges are reliable: what is lost is sent again."""

import heapq
import itertools
from math import inf

from testbed.transport import wire
from testbed.transport.endpoint import Endpoint
from testbed.transport.path import ACK_DELAY
from testbed.transport.reliability import EdgeReceiver, EdgeSender
from testbed.transport.segments import Arrival, segments_per_frame
from testbed.transport.wire import Ack, EdgeRecord, Piece, Probe, RejectedDatagram, Segment, Timing

# A lost segment stays in flight until it has been resent and answered, perhaps twice over.
_ROUND_TRIPS_IN_FLIGHT = 4


class ResendingEndpoint(Endpoint):
    def _set_up_edges(self) -> None:
        sizes, counts = (self._frame_bytes, self._window), self.traffic.links
        self.senders = {
            edge: EdgeSender(edge, *sizes, route.path, counts[edge])
            for edge, route in self._data_routes.items()
        }
        self.receivers = {
            edge: EdgeReceiver(edge, *sizes, counts[edge]) for edge in self._ack_routes
        }
        # Dictionaries serve as sets that keep their order, so that edges take turns.
        self._to_poll: dict[int, None] = {}
        self._to_answer: dict[int, None] = {}
        self._answer_at = self._timers_at = inf
        self._held_acks: list[tuple[float, int, Ack]] = []
        self._acks_heard = itertools.count()

    def start(self, at: float, pace: float | None) -> None:
        """Fit each edge to the real path that the pings found."""
        super().start(at, pace)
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
        return (self.peers[peer].round_trip or 0.0) if peer in self.peers else 0.0

    def _shortfall(self, edge: int, peer: int) -> float:
        return max(0.0, self._links[edge].delay - self._least_round_trip(peer) / 2)

    def send_frame(self, edge: int, frame: bytes, now: float, timing: Timing | None = None) -> None:
        self.senders[edge].push(frame, now, timing)
        self._to_poll[edge] = None

    def offer_room(self, edge: int, frames: int) -> None:
        self.receivers[edge].offer_room(frames)
        if self.receivers[edge].must_answer:
            self._to_answer[edge], self._answer_at = None, -inf

    def _on_edge_record(self, record: EdgeRecord, now: float) -> list[Arrival]:
        edge = record.edge
        if isinstance(record, Piece):
            raise RejectedDatagram("malformed")
        if isinstance(record, Ack):
            self.senders[edge].hear(record, now)
            if hold := 2 * self.senders[edge].shortfall:
                heapq.heappush(self._held_acks, (now + hold, next(self._acks_heard), record))
            else:
                self._apply_ack(record, now)
            return []
        receiver = self.receivers[edge]
        frames = receiver.on_segment(record, now) if isinstance(record, Segment) else []
        self._to_answer[edge] = None
        if receiver.must_answer or isinstance(record, Probe):
            self._answer_at = now
        elif self._answer_at == inf:
            self._answer_at = now + ACK_DELAY
        return frames

    def _apply_ack(self, ack: Ack, now: float) -> None:
        self.senders[ack.edge].on_ack(ack, now)
        if not self.senders[ack.edge].is_idle:
            self._to_poll[ack.edge] = None

    @property
    def has_senders_to_poll(self) -> bool:
        return bool(self._to_poll)

    @property
    def is_flushed(self) -> bool:
        return all(sender.is_flushed for sender in self.senders.values())

    def deadline(self) -> float:
        ack_at = self._held_acks[0][0] if self._held_acks else inf
        return min(super().deadline(), self._answer_at, self._timers_at, ack_at)

    def poll(self, now: float) -> list[tuple[int, bytes]]:
        while self._held_acks and self._held_acks[0][0] <= now:
            self._apply_ack(heapq.heappop(self._held_acks)[2], now)
        self._poll_senders(now)
        if self._answer_at <= now:
            for edge in self._to_answer:
                self._ack_routes[edge].outbox.append(self.receivers[edge].acknowledgement())
            self._to_answer, self._answer_at = {}, inf
        return super().poll(now)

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

    def stalled_edges(self, since: float) -> list[int]:
        senders = self.senders.items()
        return [edge for edge, s in senders if s.waiting_since + 2 * s.shortfall < since]
