"""Decoding when frames are lost: every frame bears its own coding vector.

The pilots are W blocks of ω lanes, and the message of tick t carries the identity in block t mod W.
The sink is told W, the rate and the deadline, but neither the code nor the losses.

Symbol i of the message of tick t has the number t·ω + i. Invariants:
- The equations are in reduced echelon form, each solved for its oldest symbol. So a symbol is
  determined exactly when its equation holds no other.
- The oldest symbol stands in one equation at most, so dropping that one eliminates it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from testbed.algebra.field import field_for
from testbed.algebra.kernels import Frames, Kernel


def block_pilots(kernel: Kernel, rate: int, blocks: int, tick: int) -> Frames:
    """The pilot lanes of each message stream at this tick."""
    return kernel.pack(np.eye(rate, blocks * rate, tick % blocks * rate, kernel.frame_type))


@dataclass(slots=True)
class _Equation:
    """A symbol + Σ terms[s] · s = data, over newer symbols s that no equation is solved for."""

    terms: dict[int, int]
    data: bytes


class SlidingDecoder:
    def __init__(self, kernel: Kernel, *, rate: int, blocks: int, deadline: int) -> None:
        self._kernel, self._field, self._rate = kernel, field_for(kernel.ring), rate
        self._pilot_lanes = range(blocks * rate)
        self._pilot_bytes = kernel.frame_bytes(blocks * rate)
        self._silence = bytes(self._pilot_bytes)
        self._has_byte_lanes = kernel.frame_bytes(8) == 8
        self._deadline, self._memory = deadline, max(blocks - 1, deadline)
        self._known: dict[int, bytes] = {}
        self._equations: dict[int, _Equation] = {}
        self._decoded: list[tuple[int, Frames]] = []
        self._tick = -1

    def push(self, frames: Frames) -> list[tuple[int, Frames]]:
        """Take one tick's frames. Give the messages that they determine, each with its tick."""
        self._tick += 1
        self._decoded = []
        for frame in frames:
            if not frame.startswith(self._silence):
                self._take(frame[: self._pilot_bytes], frame[self._pilot_bytes :])
        first = (self._tick - self._memory) * self._rate
        for symbol in range(first, first + self._rate):
            self._known.pop(symbol, None)
            self._equations.pop(symbol, None)
        return self._decoded

    def _coefficients(self, pilots: bytes) -> Sequence[int]:
        if self._has_byte_lanes:
            return pilots
        digits: list[int] = self._kernel.unpack([pilots], len(self._pilot_lanes))[0].tolist()
        return digits

    def _take(self, pilots: bytes, data: bytes) -> None:
        negate, coefficients = self._field.negate, self._coefficients(pilots)
        newest, width = (self._tick + 1) * self._rate - 1, len(coefficients)
        terms: dict[int, int] = {}
        factors, rows = [1], [data]
        for lane in compress(self._pilot_lanes, coefficients):
            symbol, factor = newest - (newest - lane) % width, coefficients[lane]
            if (value := self._known.get(symbol)) is None:
                terms[symbol] = factor
            else:
                factors.append(negate(factor))
                rows.append(value)
        if self._equations:
            for symbol in terms.keys() & self._equations.keys():
                factor, equation = terms.pop(symbol), self._equations[symbol]
                self._field.subtract_multiple(terms, factor, equation.terms)
                factors.append(negate(factor))
                rows.append(equation.data)
        # With no unknown left the frame tells nothing new, and its data are never touched.
        if terms:
            self._add_equation(terms, factors, rows)

    def _add_equation(self, terms: dict[int, int], factors: list[int], rows: Frames) -> None:
        """Σ terms[s] · s = Σ factors[k] · rows[k]."""
        field, oldest = self._field, min(terms)
        if (leading := terms.pop(oldest)) != 1:
            scale = field.inverse(leading)
            terms = {symbol: field.multiply(scale, k) for symbol, k in terms.items()}
            factors = [field.multiply(scale, factor) for factor in factors]
        data = field.combine(factors, rows)
        for symbol in [s for s, equation in self._equations.items() if oldest in equation.terms]:
            equation = self._equations[symbol]
            factor = equation.terms.pop(oldest)
            field.subtract_multiple(equation.terms, factor, terms)
            equation.data = field.combine((1, field.negate(factor)), (equation.data, data))
            if not equation.terms:
                self._learn(symbol, self._equations.pop(symbol).data)
        if terms:
            self._equations[oldest] = _Equation(terms, data)
        else:
            self._learn(oldest, data)

    def _learn(self, symbol: int, value: bytes) -> None:
        known, tick = self._known, symbol // self._rate
        known[symbol] = value
        symbols = range(tick * self._rate, (tick + 1) * self._rate)
        if self._tick - tick <= self._deadline and all(map(known.__contains__, symbols)):
            self._decoded.append((tick, [known[s] for s in symbols]))
