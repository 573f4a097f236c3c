"""Mixing frames of a few bytes over GF(2^8), with all the products in one integer addition."""

import struct

import numpy as np

from testbed.algebra.kernels.base import Array, Frames, Mixer

_NONZERO = b"\0" + b"\xff" * 255


def logarithmic_mixer(taps: Array, frame_bytes: int, log: Array, exp: Array) -> Mixer:
    """Each byte of the integer is one product, laid out by output, then input, then lane."""
    outputs, inputs = taps.shape
    to_log, from_log = (log % 255).astype(np.uint8).tobytes(), exp[:256].tobytes()
    factors, number = taps.astype(np.uint8).repeat(frame_bytes).tobytes(), int.from_bytes
    tap_logs, tap_mask = (number(factors.translate(table)) for table in (to_log, _NONZERO))
    size, has_zero_tap = len(factors), 0 in factors
    lowest_bits = number(b"\1" * size)
    shifts = [8 * frame_bytes * k for k in range(1, inputs)]
    lasts = struct.Struct(f"{frame_bytes * (inputs - 1)}x{frame_bytes}s" * outputs).unpack
    join = b"".join

    def mix(frames: Frames) -> Frames:
        digits = join(frames)
        logs = number(digits.translate(to_log) * outputs)
        added = logs + tap_logs
        # Logarithms add mod 255, so what a byte has carried out goes back into that byte.
        carried = (added ^ logs ^ tap_logs) >> 8 & lowest_bits
        products = number((added - 255 * carried).to_bytes(size).translate(from_log))
        if has_zero_tap or 0 in digits:
            products &= tap_mask & number(digits.translate(_NONZERO) * outputs)
        sums = products
        for shift in shifts:
            sums ^= products >> shift
        return lasts(sums.to_bytes(size))

    return mix
