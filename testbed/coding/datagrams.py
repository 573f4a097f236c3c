"""Packing datagrams into messages of one size, and back. Times are given, never read.

    message:  digest, first datagram's serial, its bytes sent before, count of pieces, pieces, zeros
    piece:    the datagram's arrival, its whole length, as many of its remaining bytes as fit

Each message says where it stands, so losing one costs only the datagrams with a piece in it. The
digest is of the message's number and all its other bytes. It lets a sink on any host check what it
decoded against what was sent.
"""

import hashlib
import struct
from collections import deque
from dataclasses import dataclass

import msgspec

_DIGEST_BYTES = 8
_PLACE = struct.Struct("<QHH")
_PIECE = struct.Struct("<dH")
MESSAGE_OVERHEAD = _DIGEST_BYTES + _PLACE.size
PIECE_OVERHEAD = _PIECE.size
MOST_PIECES = 2**16 - 1

# Room for four of the largest datagrams, which is also a key frame of a modest video.
_LEAST_QUEUE_BYTES = 2**18
_MESSAGES_QUEUED = 16
_QUEUE_BYTES_PER_DATAGRAM = 32


class Datagram(msgspec.Struct, gc=False):
    data: bytes
    arrived_at: float


@dataclass(frozen=True)
class Capacity:
    """What one message holds."""

    size: int
    pieces: int

    @property
    def queue_bytes(self) -> int:
        return max(_LEAST_QUEUE_BYTES, _MESSAGES_QUEUED * self.size)

    @property
    def queue_datagrams(self) -> int:
        return self.queue_bytes // _QUEUE_BYTES_PER_DATAGRAM


class DamagedMessage(Exception):
    """This is not the message that the source made."""


def _digest(number: int, body: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(number.to_bytes(8, "little"))
    digest.update(body)
    return digest.digest()[:_DIGEST_BYTES]


class Packer:
    def __init__(self, capacity: Capacity) -> None:
        self._capacity, self._room = capacity, capacity.queue_bytes
        self._queue: deque[Datagram] = deque()
        self._longest_queue, self._offset = capacity.queue_datagrams, 0
        self.messages = 0
        self.sent = 0
        """Datagrams whose last byte has been packed."""

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def offer(self, datagram: Datagram) -> bool:
        """Whether the queue had room for it."""
        if len(datagram.data) > self._room or len(self._queue) == self._longest_queue:
            return False
        self._room -= len(datagram.data)
        self._queue.append(datagram)
        return True

    def next_message(self, due: float) -> bytes:
        """A source that is behind leaves what came after `due`, or it would seem to be faster."""
        capacity, queue, first, offset = self._capacity, self._queue, self.sent, self._offset
        room, pieces = capacity.size - MESSAGE_OVERHEAD, list[bytes]()
        while queue and room > PIECE_OVERHEAD and len(pieces) < capacity.pieces:
            data, arrived_at = queue[0].data, queue[0].arrived_at
            if arrived_at > due:
                break
            part = data[self._offset : self._offset + room - PIECE_OVERHEAD]
            pieces.append(_PIECE.pack(arrived_at, len(data)) + part)
            room -= PIECE_OVERHEAD + len(part)
            self._offset += len(part)
            if self._offset == len(data):
                self._room += len(queue.popleft().data)
                self.sent, self._offset = self.sent + 1, 0
        body = b"".join([_PLACE.pack(first, offset, len(pieces)), *pieces, bytes(room)])
        self.messages += 1
        return _digest(self.messages - 1, body) + body


class Unpacker:
    def __init__(self) -> None:
        self._messages = self._delivered = 0
        self._begun = b""
        """The first bytes of a datagram, with no message missing since."""
        self.lost = 0
        """Datagrams that are known to be over, and did not come whole."""

    def push(self, message: bytes | None) -> list[Datagram]:
        """The datagrams that the next message completes. None stands for one that was lost."""
        number, begun = self._messages, self._begun
        self._messages, self._begun = number + 1, b""
        if message is None:
            return []
        if message[:_DIGEST_BYTES] != _digest(number, memoryview(message)[_DIGEST_BYTES:]):
            raise DamagedMessage
        serial, offset, count = _PLACE.unpack_from(message, _DIGEST_BYTES)
        place, whole = MESSAGE_OVERHEAD, []
        for _ in range(count):
            arrived_at, size = _PIECE.unpack_from(message, place)
            start, place = place + PIECE_OVERHEAD, place + PIECE_OVERHEAD + size - offset
            # Without its beginning, the rest of a datagram is of no use.
            is_intact = len(begun) == offset
            data = begun + message[start:place] if is_intact else b""
            if place > len(message):
                self._begun = data
                break
            if is_intact:
                whole.append(Datagram(data, arrived_at))
            serial, offset, begun = serial + 1, 0, b""
        self._delivered += len(whole)
        self.lost = serial - self._delivered
        return whole
