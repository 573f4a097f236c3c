"""Frames, and the segments that they travel in."""

from typing import NamedTuple

from testbed.transport.wire import LARGEST_SEGMENT, RejectedDatagram, Segment, Timing


def segments_per_frame(frame_bytes: int) -> int:
    return -(-frame_bytes // LARGEST_SEGMENT)


def split_frame(frame: bytes) -> list[bytes]:
    if len(frame) <= LARGEST_SEGMENT:
        return [frame]
    return [frame[k : k + LARGEST_SEGMENT] for k in range(0, len(frame), LARGEST_SEGMENT)]


def check_size(segment: Segment, frame_bytes: int) -> None:
    part = segment.number % segments_per_frame(frame_bytes)
    if len(segment.payload) != min(LARGEST_SEGMENT, frame_bytes - part * LARGEST_SEGMENT):
        raise RejectedDatagram("malformed")


class Arrival(NamedTuple):
    edge: int
    frame: bytes
    timing: Timing | None
    number: int
    """How many frames its edge sent before it."""
    not_before: float = float("-inf")
    """When the resent segments that it waited for would have crossed the emulated link."""
