"""The two ends of a reliable, ordered edge. Neither does I/O, and time is an argument.

Invariants:
- The receiver gives each frame once and in order, whatever is lost, repeated or reordered.
- The sender stays below the receiver's limit, so both hold a bounded number of segments.
- A sender that waits for anything has a deadline or waits for the path's window, and a receiver
  answers every repeat for as long as it lives. So no lost acknowledgement, not even the last,
  leaves a sender waiting for good.

Emulated propagation: `shortfall` is what the edge's delay exceeds the real path's by. A segment
leaves at once, since it waits at the far end anyway. Its acknowledgement takes effect two
shortfalls after it arrives, and a resent segment one. So a lost frame takes three delays.
"""

from collections import deque
from math import inf
from typing import NamedTuple

from testbed.transport.counters import LinkCounts
from testbed.transport.path import Path
from testbed.transport.segments import Arrival, check_size, segments_per_frame, split_frame
from testbed.transport.wire import (
    MOST_RANGES,
    RECORD_OVERHEAD,
    Ack,
    Probe,
    RejectedDatagram,
    Segment,
    Timing,
    microseconds,
)

_ACK_EVERY = 16
# A full receiver is usually only slow, so a probe waits as if this many had failed already.
_PROBE_BACKOFF = 4


class _Waiting(NamedTuple):
    payload: bytes
    timing: Timing | None
    """Of the frame that this part ends."""
    since: float


class EdgeSender:
    def __init__(
        self, edge: int, frame_bytes: int, window: int, path: Path, counts: LinkCounts
    ) -> None:
        self._edge, self._path, self._counts = edge, path, counts
        self._limit = window * segments_per_frame(frame_bytes)
        self._queue: deque[_Waiting] = deque()
        self.shortfall = 0.0
        self.queue_room = 1
        """The segments that may wait before the sender takes no more frames."""
        # In order of last sending, so that the first is always the next to time out.
        self._unacked: dict[int, Segment] = {}
        self._next = self._confirmed = self._heard_of = 0
        self._overtaken_before = -inf
        self._failures = 0
        self._probe_at = inf
        self.waiting_since = inf
        """When this sender began to wait for an answer that has not come."""

    @property
    def has_room(self) -> bool:
        return len(self._queue) < self.queue_room

    @property
    def is_idle(self) -> bool:
        return not self._queue and not self._unacked

    @property
    def is_flushed(self) -> bool:
        """Whether the receiver has everything, though its word may yet have to take effect."""
        return not self._queue and self._heard_of == self._next

    @property
    def awaits_path(self) -> bool:
        return bool(self._queue) and self._next < self._limit

    def push(self, frame: bytes, now: float, timing: Timing | None) -> None:
        self._counts.frames += 1
        *parts, last = split_frame(frame)
        for part in parts:
            self._queue.append(_Waiting(part, None, now))
        self._queue.append(_Waiting(last, timing, now))

    def deadline(self) -> float:
        for oldest in self._unacked.values():
            return oldest.sent_at + self._timeout()
        return self._probe_at

    def poll(self, now: float) -> list[Segment | Probe]:
        """What to send now."""
        records: list[Segment | Probe] = []
        path, queue = self._path, self._queue
        if self._unacked:
            self._retransmit(now, records)
        while queue and self._next < self._limit and path.in_flight < path.window:
            payload, timing, since = queue.popleft()
            if timing and now > since:
                self._count_wait(timing, now - since)
            segment = Segment(self._edge, self._next, now, False, payload, timing)
            self._unacked[self._next] = segment
            self._next += 1
            self._counts.segments += 1
            path.in_flight += len(segment.payload) + RECORD_OVERHEAD
            records.append(segment)
        awaits_room = queue and not self._unacked and self._next >= self._limit
        if not awaits_room:
            self._probe_at = inf
        elif self._probe_at <= now:
            records.append(Probe(self._edge))
            self._failures += 1
            self._probe_at = now + self._timeout(_PROBE_BACKOFF)
        elif self._probe_at == inf:
            self._probe_at = now + self._timeout(_PROBE_BACKOFF)
        if records and self.waiting_since == inf:
            self.waiting_since = now
        return records

    def _count_wait(self, timing: Timing, seconds: float) -> None:
        timing.queued, counts = microseconds(seconds), self._counts
        counts.queue_ms = round(counts.queue_ms + 1000 * seconds, 3)
        counts.longest_queue_ms = max(counts.longest_queue_ms, round(1000 * seconds, 3))

    def _timeout(self, further_failures: int = 0) -> float:
        return self._path.timeout(self._failures + further_failures, 2 * self.shortfall)

    def _retransmit(self, now: float, records: list[Segment | Probe]) -> None:
        timeout, lost = self._timeout(), []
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
            self._unacked[old.number] = Segment(
                self._edge, old.number, now, True, old.payload, old.timing
            )
            records.append(self._unacked[old.number])

    def hear(self, ack: Ack, now: float) -> None:
        """What an acknowledgement tells of the real path. `on_ack` must follow."""
        if ack.expected > self._next or any(end > self._next for _, end in ack.ranges):
            raise RejectedDatagram("malformed")
        self._heard_of = max(self._heard_of, ack.expected)
        if ack.echo is not None and ack.echo <= now:
            self._path.measure(now - ack.echo)

    def on_ack(self, ack: Ack, now: float) -> None:
        self._limit = max(self._limit, ack.limit)
        self._failures = 0
        for start, end in [(0, ack.expected), *ack.ranges]:
            for number in range(max(start, self._confirmed), end):
                if segment := self._unacked.pop(number, None):
                    self._path.on_delivered(len(segment.payload) + RECORD_OVERHEAD)
        self._confirmed = max(self._confirmed, ack.expected)
        if ack.echo is not None and ack.echo <= now:
            # What was sent well before a segment that arrived is lost, not merely reordered.
            reordering = ((self._path.round_trip or 0) + 2 * self.shortfall) / 4
            self._overtaken_before = max(self._overtaken_before, ack.echo - reordering)
        self.waiting_since = now if self._unacked else inf


class EdgeReceiver:
    def __init__(self, edge: int, frame_bytes: int, window: int, counts: LinkCounts) -> None:
        self._edge, self._frame_bytes, self._counts = edge, frame_bytes, counts
        self._parts = segments_per_frame(frame_bytes)
        self._window = self._limit = self._advertised = window * self._parts
        self._expected = 0
        self._early: dict[int, tuple[Segment, float]] = {}
        self.shortfall = 0.0
        self._not_before = -inf
        self._partial: list[bytes] = []
        self._echo: float | None = None
        self._unanswered = 0
        self.must_answer = False
        """Whether an acknowledgement is due now, rather than after the usual short delay."""

    def on_segment(self, segment: Segment, now: float) -> list[Arrival]:
        """The frames that this segment completes."""
        number = segment.number
        check_size(segment, self._frame_bytes)
        if number >= self._limit:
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
        self._early[number] = segment, now + self.shortfall if segment.is_repeat else -inf
        frames = []
        while self._expected in self._early:
            part, crossed_at = self._early.pop(self._expected)
            self._partial.append(part.payload)
            self._not_before = max(self._not_before, crossed_at)
            self._expected += 1
            if len(self._partial) == self._parts:
                frame = b"".join(self._partial)
                whole = part.number // self._parts
                frames.append(Arrival(self._edge, frame, part.timing, whole, self._not_before))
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
