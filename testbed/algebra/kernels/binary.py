"""Fields of characteristic 2, where a sum is an exclusive or."""

import struct
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, reduce
from operator import itemgetter, xor
from typing import Any

import numpy as np

from testbed.algebra.kernels.base import Array, Frames, Kernel, Mixer
from testbed.algebra.kernels.logarithmic import logarithmic_mixer
from testbed.algebra.kernels.narrow import narrow_filter
from testbed.algebra.kernels.tables import logarithm_tables
from testbed.algebra.rings import PowerSeriesRing

# Crossovers between the methods below, found by timing them.
_NARROW_ROW = 32
_PLANES_FROM_ROWS = 24
_BUCKETS_FROM_ROWS = 400
_INTEGER_XOR_BYTES = 1024
_TRANSLATED_TAPS = 256
_LOGARITHMS_FROM_TAPS = 9
_LOGARITHMS_UP_TO_BYTES = 6

_xor_over = np.bitwise_xor.reduce


def _bit_planes(keys: Array, rows: Array, bits: int) -> list[Array]:
    """For each bit, the sum of the rows whose key has it."""
    if len(rows) < _BUCKETS_FROM_ROWS or bits < 8:
        return [_xor_over(rows.compress(keys >> bit & 1, axis=0)) for bit in range(bits)]
    # Rows with equal keys are added first, which reads each row once rather than once per bit.
    # Round k adds the k-th row of every bucket that has so many; the fullest buckets come first.
    order, sizes = keys.argsort(kind="stable"), np.bincount(keys, minlength=256)
    firsts = sizes.cumsum() - sizes
    sizes[0] = 0
    fullest = (-sizes).argsort(kind="stable")
    firsts = firsts[fullest]
    buckets = np.zeros((256, rows.shape[1]), rows.dtype)
    for k, count in enumerate(np.bincount(sizes)[:0:-1].cumsum()[::-1].tolist()):
        buckets[:count] ^= rows.take(order[firsts[:count] + k], axis=0)
    buckets, planes = buckets.take(fullest.argsort(), axis=0), []
    while half := len(buckets) // 2:
        planes.append(_xor_over(buckets[half:]))
        buckets = buckets[:half] ^ buckets[half:]
    return planes[::-1]


def exclusive_or(frames: Frames) -> bytes:
    size = len(frames[0])
    if len(frames) == 1:
        return frames[0]
    if size * len(frames) <= _INTEGER_XOR_BYTES:
        return reduce(xor, map(int.from_bytes, frames)).to_bytes(size)
    if len(frames) == 2:
        return (np.frombuffer(frames[0], np.uint8) ^ np.frombuffer(frames[1], np.uint8)).tobytes()
    return bytes(_xor_over(np.frombuffer(b"".join(frames), np.uint8).reshape(-1, size)).data)


def _sparse_up_to(taps: Array, frame_bytes: int) -> int:
    """The most taps for which it pays to go through them one by one. Wide frames favour that."""
    if taps.size * frame_bytes > _INTEGER_XOR_BYTES:
        return 2 * len(taps)
    return len(taps) if taps.max() == 1 else 0


def _sparse_mixer(taps: list[list[int]], tables: list[bytes]) -> Mixer:
    """Routes and plain sums, which most designed codes are made of, need no product at all."""
    terms = [[(place, tap) for place, tap in enumerate(row) if tap] for row in taps]
    if len(taps) > 1 and all(sum(row) == 1 for row in taps):
        return itemgetter(*(row.index(1) for row in taps))

    def mix(frames: Frames) -> Frames:
        outputs = []
        for row in terms:
            products = [
                frames[k] if tap == 1 else frames[k].translate(tables[tap]) for k, tap in row
            ]
            outputs.append(exclusive_or(products))
        return outputs

    return mix


class _XorKernel(Kernel):
    _translations: list[bytes] | None = None
    """For each digit, the `bytes.translate` table that multiplies a frame by it."""

    @abstractmethod
    def _multiply(self, taps: Array, rows: Array) -> Array: ...

    def add(self, left: Array, right: Array | int) -> Array:
        return left ^ right

    subtract = add

    def grouped_sums(self, taps: Array, rows: Array, starts: Array) -> Array:
        return np.bitwise_xor.reduceat(self._multiply(taps[:, None], rows), starts)

    @cached_property
    def _products_by_byte(self) -> list[bytes]:
        columns = zip(*self._translations or (), strict=True)
        return [bytes(column).ljust(256, b"\0") for column in columns]

    def quick_filter(self, taps: Array, frame_bytes: int) -> Mixer | None:
        if self._translations is None:
            return None
        return narrow_filter(taps, frame_bytes, self._products_by_byte)

    def mixer(self, taps: Array, frame_bytes: int) -> Mixer:
        if self._translations is None or taps.size > _TRANSLATED_TAPS:
            return super().mixer(taps, frame_bytes)
        is_sparse = np.count_nonzero(taps) <= _sparse_up_to(taps, frame_bytes)
        if is_sparse and taps.any(axis=1).all():
            return _sparse_mixer(taps.tolist(), self._translations)
        # A call into numpy costs as much as twenty `bytes.translate` calls on short frames.
        outputs, inputs = taps.shape
        tables = [self._translations[tap] for tap in taps.ravel().tolist()]
        translate, join = bytes.translate, b"".join
        if inputs == 1:
            return lambda frames: list(map(frames[0].translate, tables))
        if taps.size * frame_bytes > _INTEGER_XOR_BYTES:
            split = struct.Struct(f"{frame_bytes}s" * outputs).unpack

            def mix_wide(frames: Frames) -> Frames:
                # bytearray translates twice as fast as bytes, which also watches for a change.
                operands = list(map(bytearray, frames)) * outputs
                products = join(map(bytearray.translate, operands, tables))
                block = np.frombuffer(products, np.uint8).reshape(outputs, inputs, frame_bytes)
                return split(_xor_over(block, axis=1))

            return mix_wide
        shifts = [8 * frame_bytes * k for k in range(1, inputs)]
        layout = struct.Struct(f"{frame_bytes}s{frame_bytes * (inputs - 1)}x" * outputs)
        firsts, size, from_bytes = layout.unpack, layout.size, int.from_bytes

        def mix_narrow(frames: Frames) -> Frames:
            products = join(map(translate, [*frames] * outputs, tables))
            sums = number = from_bytes(products, "little")
            for shift in shifts:
                sums ^= number >> shift
            return firsts(sums.to_bytes(size, "little"))

        return mix_narrow


class BitKernel(_XorKernel):
    """GF(2), with eight lanes to a byte."""

    _translations = [bytes(256), bytes(range(256))]  # noqa: RUF012 (never changed)

    def frame_bytes(self, lanes: int) -> int:
        return -(-lanes // 8)

    def pack(self, residues: Array) -> Frames:
        return self._cut(self.to_rows(residues))

    def to_rows(self, digits: Any) -> Array:
        return np.packbits(np.asarray(digits, np.uint8), axis=-1)

    def to_digits(self, rows: Array, lanes: int) -> Array:
        return np.unpackbits(rows, axis=-1, count=lanes)

    def _multiply(self, taps: Array, rows: Array) -> Array:
        products: Array = taps * rows
        return products

    def product(self, taps: Array) -> Callable[[Array], Array]:
        def apply(rows: Array) -> Array:
            if rows.shape[1] < _NARROW_ROW:
                sums: Array = _xor_over(taps[:, None] * np.ascontiguousarray(rows.T), axis=2)
                return sums
            return np.array([_xor_over(rows[row != 0]) for row in taps])

        return apply


class BinaryFieldKernel(_XorKernel):
    """GF(2^m) for m from 2 to 16."""

    def __init__(self, ring: PowerSeriesRing) -> None:
        super().__init__(ring)
        self._log, self._exp = logarithm_tables(ring)
        if ring.size <= 256:
            every_byte = np.arange(256) % ring.size
            products = self._multiply(np.arange(ring.size)[:, None], every_byte)
            self._translations = list(self.dump(products))

    def _multiply(self, taps: Array, rows: Array) -> Array:
        return self._exp.take(self._log.take(taps) + self._log.take(rows))

    def mixer(self, taps: Array, frame_bytes: int) -> Mixer:
        is_dense = np.count_nonzero(taps) >= _LOGARITHMS_FROM_TAPS and taps.size <= _TRANSLATED_TAPS
        if self.ring.size == 256 and is_dense and frame_bytes <= _LOGARITHMS_UP_TO_BYTES:
            return logarithmic_mixer(taps, frame_bytes, self._log, self._exp)
        return super().mixer(taps, frame_bytes)

    def _by_bit_planes(self, taps: Array, rows: Array) -> Array:
        """Add up the rows for each bit of the taps, so that only a few rows are ever multiplied."""
        degree = self.ring.size.bit_length() - 1
        planes = []
        for row in taps:
            for low in range(0, degree, 8):
                planes += _bit_planes((row >> low).astype(np.uint8), rows, min(8, degree - low))
        bits = (1 << np.arange(degree))[:, None]
        products = self._multiply(bits, np.reshape(planes, (len(taps), degree, -1)))
        sums: Array = _xor_over(products, axis=1)
        return sums

    def product(self, taps: Array) -> Callable[[Array], Array]:
        log, exp = self._log.take, self._exp.take
        tap_logs = log(taps)

        def apply(rows: Array) -> Array:
            sums: Array
            if rows.shape[1] < _NARROW_ROW:
                # numpy is fastest with the long axis last.
                sums = _xor_over(exp(tap_logs[:, None] + log(rows.T)), axis=2)
            elif len(rows) < _PLANES_FROM_ROWS:
                sums = _xor_over(exp(tap_logs[:, :, None] + log(rows)), axis=1)
            else:
                sums = self._by_bit_planes(taps, rows)
            return sums

        return apply
