"""The two ends of a reliable, ordered edge. Neither does I/O, and time is an argument.

Invariants:
- The receiver gives each frame once and in order, whatever is lost, repeated or reordered.
- The sender stays below the receiver's limit, so both hold a bounded number of segments.
- A sender that waits for anything has a deadline or waits for the path's window, and a receiver
  answers every repeat for as long as it lives. So no lost acknowledgement, not even the last,
  leaves a sender waiting for good.
"""

from collections import deque
from math import inf

from testbed.transport.counters import LinkCounts
from testbed.transport.path import Path
from testbed.transport.wire import (
    LARGEST_SEGMENT,
    MOST_RANGES,
    RECORD_OVERHEAD,
    Ack,
    Probe,
    RejectedDatagram,
    Segment,
)

_ACK_EVERY = 16


def segments_per_frame(frame_bytes: int) -> int:
    return -(-frame_bytes // LARGEST_SEGMENT)


class EdgeSender:
    def __init__(
        self, edge: int, frame_bytes: int, window: int, path: Path, counts: LinkCounts
    ) -> None:
        self._edge, self._path, self._counts = edge, path, counts
        self._limit = window * segments_per_frame(frame_bytes)
        self._queue: deque[bytes] = deque()
        # In order of last sending, so that the first is always the next to time out.
        self._unacked: dict[int, Segment] = {}
        self._next = self._confirmed = 0
        self._overtaken_before = -inf
        self._failures = 0
        self._probe_at = inf
        self.waiting_since = inf
        """When this sender began to wait for an answer that has not come."""

    @property
    def has_room(self) -> bool:
        return not self._queue

    @property
    def is_idle(self) -> bool:
        return not self._queue and not self._unacked

    @property
    def awaits_path(self) -> bool:
        return bool(self._queue) and self._next < self._limit

    def push(self, frame: bytes) -> None:
        self._counts.frames += 1
        if len(frame) <= LARGEST_SEGMENT:
            self._queue.append(frame)
        else:
            starts = range(0, len(frame), LARGEST_SEGMENT)
            self._queue.extend(frame[start : start + LARGEST_SEGMENT] for start in starts)

    def deadline(self) -> float:
        for oldest in self._unacked.values():
            return oldest.sent_at + self._path.timeout(self._failures)
        return self._probe_at

    def poll(self, now: float) -> list[Segment | Probe]:
        """What to send now."""
        records: list[Segment | Probe] = []
        path, queue = self._path, self._queue
        if self._unacked:
            self._retransmit(now, records)
        while queue and self._next < self._limit and path.in_flight < path.window:
            segment = Segment(self._edge, self._next, now, False, queue.popleft())
            self._unacked[self._next] = segment
            self._next += 1
            self._counts.segments += 1
            path.in_flight += len(segment.payload) + RECORD_OVERHEAD
            records.append(segment)
        if self._unacked or not queue or self._next < self._limit:
            self._probe_at = inf
        elif self._probe_at <= now or self._probe_at == inf:
            if self._probe_at <= now:
                records.append(Probe(self._edge))
                self._failures += 1
            self._probe_at = now + path.timeout(self._failures + 4)
        if records and self.waiting_since == inf:
            self.waiting_since = now
        return records

    def _retransmit(self, now: float, records: list[Segment | Probe]) -> None:
        timeout, lost = self._path.timeout(self._failures), []
        for segment in self._unacked.values():
            if segment.sent_at + timeout > now and segment.sent_at >= self._overtaken_before:
                break
            lost.append(segment)
        if not lost:
            return
        self._failures += lost[0].sent_at + timeout <= now
        self._path.on_lost(lost[-1].sent_at, now)
        self._counts.retransmissions += len(lost)
        for old in lost:
            del self._unacked[old.number]
            self._unacked[old.number] = Segment(self._edge, old.number, now, True, old.payload)
            records.append(self._unacked[old.number])

    def on_ack(self, ack: Ack, now: float) -> None:
        if ack.expected > self._next or any(end > self._next for _, end in ack.ranges):
            raise RejectedDatagram("malformed")
        self._limit = max(self._limit, ack.limit)
        self._failures = 0
        for start, end in [(0, ack.expected), *ack.ranges]:
            for number in range(max(start, self._confirmed), end):
                if segment := self._unacked.pop(number, None):
                    self._path.on_delivered(len(segment.payload) + RECORD_OVERHEAD)
        self._confirmed = max(self._confirmed, ack.expected)
        if ack.echo is not None and ack.echo <= now:
            self._path.measure(now - ack.echo)
            # What was sent well before a segment that arrived is lost, not merely reordered.
            reordering = (self._path.round_trip or 0) / 4
            self._overtaken_before = max(self._overtaken_before, ack.echo - reordering)
        self.waiting_since = now if self._unacked else inf


class EdgeReceiver:
    def __init__(self, edge: int, frame_bytes: int, window: int, counts: LinkCounts) -> None:
        self._edge, self._frame_bytes, self._counts = edge, frame_bytes, counts
        self._parts = segments_per_frame(frame_bytes)
        self._window = self._limit = self._advertised = window * self._parts
        self._expected = 0
        self._early: dict[int, bytes] = {}
        self._partial: list[bytes] = []
        self._echo: float | None = None
        self._unanswered = 0
        self.must_answer = False
        """Whether an acknowledgement is due now, rather than after the usual short delay."""

    def on_segment(self, segment: Segment) -> list[bytes]:
        """The frames that this segment completes."""
        number = segment.number
        size = min(LARGEST_SEGMENT, self._frame_bytes - number % self._parts * LARGEST_SEGMENT)
        if number >= self._limit or len(segment.payload) != size:
            raise RejectedDatagram("malformed")
        if self._echo is None or segment.sent_at > self._echo:
            self._echo = segment.sent_at
        self._unanswered += 1
        if number != self._expected or self._early or self._unanswered >= _ACK_EVERY:
            self.must_answer = True
        if number < self._expected or number in self._early:
            self._counts.duplicates += 1
            return []
        self._counts.arrived += 1
        self._counts.recovered += segment.is_repeat
        self._early[number] = segment.payload
        frames = []
        while self._expected in self._early:
            self._partial.append(self._early.pop(self._expected))
            self._expected += 1
            if len(self._partial) == self._parts:
                frames.append(b"".join(self._partial))
                self._partial.clear()
        return frames

    def offer_room(self, frames: int) -> None:
        """Let the sender go this many frames beyond those already given out."""
        self._limit = max(self._limit, (self._expected // self._parts + frames) * self._parts)
        if 2 * (self._limit - self._advertised) >= self._window:
            self.must_answer = True

    def acknowledgement(self) -> Ack:
        ranges: list[tuple[int, int]] = []
        for number in sorted(self._early):
            if ranges and ranges[-1][1] == number:
                ranges[-1] = (ranges[-1][0], number + 1)
            else:
                ranges.append((number, number + 1))
        ack = Ack(self._edge, self._expected, self._limit, self._echo, ranges[:MOST_RANGES])
        self._echo, self._unanswered, self.must_answer = None, 0, False
        self._advertised = self._limit
        return ack
