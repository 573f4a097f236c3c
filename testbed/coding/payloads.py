"""What the data lanes carry: seeded random digits, written messages, or the bytes of a file.

A payload is an iterator over ticks. Each item holds the data lanes of the ω message streams.
"""

import itertools
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from testbed.algebra.kernels import Array, Frames, Kernel
from testbed.support.seeds import random_bytes

_DIGITS_AT_ONCE = 2**16
_TICKS_AT_ONCE = 256
_MOST_DIGITS_SHARED = 2**18
# In a frame of GF(2) the first lane is the highest bit of a byte, and in a file the lowest.
_MIRRORED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Shape:
    """The ω × L digits of one tick, to and from a flat array of residues."""

    def __init__(self, kernel: Kernel, rate: int, lanes: int) -> None:
        self.kernel, self.rate, self.lanes = kernel, rate, lanes
        self.digits: int = rate * lanes
        self.zero: Frames = [bytes(kernel.frame_bytes(lanes))] * rate

    @cached_property
    def layout(self) -> struct.Struct:
        """Cuts the bytes of one tick into its frames."""
        return struct.Struct(f"{len(self.zero[0])}s" * self.rate)

    @property
    def holds_whole_bytes(self) -> bool:
        """Whether the bytes of a file fill its frames as they are, with no digits in between."""
        # Of the rings with two digits, only GF(2) packs eight lanes into a byte.
        is_packed = 8 * len(self.zero[0]) == self.lanes
        return is_packed or self.kernel.ring.size in (2**8, 2**16)

    def in_lane_order(self, data: bytes) -> bytes:
        """From a file's bytes to those of frames that hold whole bytes, or back."""
        return data.translate(_MIRRORED_BITS) if self.kernel.ring.size == 2 else data

    def to_ticks(self, residues: Array) -> list[Frames]:
        rows = residues.astype(self.kernel.frame_type).reshape(-1, self.lanes)
        frames = self.kernel.pack(rows)
        return [frames[k : k + self.rate] for k in range(0, len(frames), self.rate)]

    def to_residues(self, frames: Frames) -> Array:
        return self.kernel.unpack(frames, self.lanes).ravel()


def _random_block(shape: Shape, seed: int, source: str, block: int) -> list[Frames]:
    count = shape.digits * max(1, min(_TICKS_AT_ONCE, _DIGITS_AT_ONCE // shape.digits))
    size = shape.kernel.ring.size
    # Other sizes draw 64 bits, which leaves a bias below 2^-32.
    drawn = shape.kernel.frame_type if size & (size - 1) == 0 else np.dtype("<u8")
    noise = np.frombuffer(random_bytes(count * drawn.itemsize, seed, source, block), drawn)
    return shape.to_ticks(noise & (size - 1) if drawn.itemsize < 8 else noise % size)


# The checks at the sinks of a process need what its source drew a moment before.
_recent_block = lru_cache(maxsize=48)(_random_block)


def random_payload(shape: Shape, seed: int, source: str) -> Iterator[Frames]:
    draw = _recent_block if shape.digits <= _MOST_DIGITS_SHARED else _random_block
    for block in itertools.count():
        yield from draw(shape, seed, source, block)


def written_payload(shape: Shape, messages: Sequence[Sequence[int]]) -> Iterator[Frames]:
    for start in range(0, len(messages), _TICKS_AT_ONCE):
        digits = np.array(messages[start : start + _TICKS_AT_ONCE], np.int64)
        yield from shape.to_ticks(digits % shape.kernel.ring.size)


class ByteCodec:
    """Bytes to digits and back, in blocks of `block_bytes` bytes and `block_digits` digits.

    A group of digits holds the most whole bits that it can within one 64-bit word, and eight
    groups make a whole number of bytes.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._size = size = kernel.ring.size
        lengths = [k for k in range(1, 64) if size**k <= 2**63]
        self._group: int = max(lengths, key=lambda k: ((size**k).bit_length() - 1) / k)
        self._bits: int = (size**self._group).bit_length() - 1
        self._whole_type = kernel.frame_type if size in (2**8, 2**16) else None
        self.block_bytes: int = self._bits
        self.block_digits: int = 8 * self._group

    def digits_for(self, byte_count: int) -> int:
        return -(-byte_count // self.block_bytes) * self.block_digits

    def encode(self, data: bytes) -> Array:
        data += bytes(-len(data) % self.block_bytes)
        if self._whole_type is not None:
            return np.frombuffer(data, self._whole_type)
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        if self._size == 2:
            return bits
        padded = np.zeros((len(bits) // self._bits, 64), np.uint8)
        padded[:, : self._bits] = bits.reshape(-1, self._bits)
        words = np.packbits(padded, bitorder="little").view("<u8")
        digits = np.empty((len(words), self._group), np.uint32)
        for place in range(self._group):
            rest = words // self._size
            digits[:, place], words = words - rest * self._size, rest
        return digits.ravel()

    def decode(self, digits: Array) -> bytes:
        if self._whole_type is not None:
            return digits.astype(self._whole_type).tobytes()
        if self._size > 2:
            places = np.array([self._size**k for k in range(self._group)], "<u8")
            words = digits.reshape(-1, self._group).astype("<u8") @ places
            bits = np.unpackbits(words.view(np.uint8), bitorder="little")
            digits = bits.reshape(-1, 64)[:, : self._bits]
        return np.packbits(digits, bitorder="little").tobytes()


def file_ticks(shape: Shape, byte_count: int) -> int:
    """An empty file still takes one tick, so that there is a delay to measure."""
    return max(1, math.ceil(ByteCodec(shape.kernel).digits_for(byte_count) / shape.digits))


def _in_whole_blocks(chunks: Iterable[bytes], block_bytes: int) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        yield chunk
    yield bytes(-size % block_bytes)


def _whole_byte_payload(shape: Shape, chunks: Iterable[bytes]) -> Iterator[Frames]:
    """A chunk that is just one frame is never copied."""
    size, rate, rest, frames = len(shape.zero[0]), shape.rate, b"", list[bytes]()
    for chunk in _in_whole_blocks(chunks, ByteCodec(shape.kernel).block_bytes):
        data = rest + shape.in_lane_order(chunk)
        whole = len(data) - len(data) % size
        for start in range(0, whole, size):
            frames.append(data[start : start + size])
            if len(frames) == rate:
                yield frames
                frames = []
        rest = data[whole:]
    if frames or rest:
        yield [*frames, rest.ljust(size, b"\0"), *shape.zero][:rate]


def file_payload(shape: Shape, chunks: Iterable[bytes]) -> Iterator[Frames]:
    """The ticks of a file that arrives in chunks of any size. Zeros fill the last tick."""
    if shape.holds_whole_bytes:
        yield from _whole_byte_payload(shape, chunks)
        return
    codec = ByteCodec(shape.kernel)
    data, digits = b"", np.zeros(0, np.uint8)
    for chunk in chunks:
        data += chunk
        whole = len(data) - len(data) % codec.block_bytes
        digits, data = np.concatenate([digits, codec.encode(data[:whole])]), data[whole:]
        whole = len(digits) - len(digits) % shape.digits
        if whole:
            yield from shape.to_ticks(digits[:whole])
            digits = digits[whole:]
    digits = np.concatenate([digits, codec.encode(data)])
    if len(digits):
        yield from shape.to_ticks(np.pad(digits, (0, -len(digits) % shape.digits)))


class FileAssembler:
    """Turns decoded ticks back into the bytes of a file of known length."""

    def __init__(self, shape: Shape, byte_count: int) -> None:
        self._shape, self._codec = shape, ByteCodec(shape.kernel)
        self._missing = byte_count
        self._digits = np.zeros(0, np.uint8)

    def push(self, frames: Frames) -> bytes:
        """Take the frames of one or more ticks, and give the bytes that they complete."""
        if self._shape.holds_whole_bytes:
            data = self._shape.in_lane_order(b"".join(frames))
        else:
            digits = np.concatenate([self._digits, self._shape.to_residues(frames)])
            whole = len(digits) - len(digits) % self._codec.block_digits
            data, self._digits = self._codec.decode(digits[:whole]), digits[whole:]
        data = data[: self._missing]
        self._missing -= len(data)
        return data


def bytes_in(shape: Shape, messages: range, byte_count: int) -> tuple[int, int]:
    """The range of a file's bytes that cannot be had without these messages."""
    codec = ByteCodec(shape.kernel)
    block_digits, block_bytes = codec.block_digits, codec.block_bytes
    if shape.holds_whole_bytes:
        block_digits, block_bytes = shape.digits, shape.layout.size
    first_block = messages.start * shape.digits // block_digits
    end_block = -(-messages.stop * shape.digits // block_digits)
    start, stop = (min(byte_count, block * block_bytes) for block in (first_block, end_block))
    return start, stop
