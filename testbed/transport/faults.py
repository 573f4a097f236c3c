"""Seeded faults, applied to datagrams as they leave. Frames in memory take the same losses."""

import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import msgspec

from testbed.support.errors import InputError

_REORDER_DELAY = 0.003


class Faults(msgspec.Struct, frozen=True, omit_defaults=True):
    loss: float = 0.0
    duplicate: float = 0.0
    reorder: float = 0.0
    corrupt: float = 0.0
    jitter: float = 0.0
    """The longest extra delay, in seconds."""
    burst: float | None = None
    """The mean number lost in a row. None loses each independently."""
    outage: tuple[float, float] | None = None
    """When everything is lost: seconds from the start of the run, and for how long."""

    def changed(self, changes: Mapping[str, Any]) -> "Faults":
        exact = {name: float(t) for name, t in changes.items() if isinstance(t, Fraction)}
        faults = msgspec.structs.replace(self, **{**changes, **exact})
        if changes.get("burst") is not None and not faults.loss:
            raise InputError("--burst shapes the loss, so it needs a --loss above 0")
        if faults.burst is not None and faults.loss > faults.burst / (faults.burst + 1):
            raise InputError(
                f"bursts of {faults.burst:g} are too short for a loss of {faults.loss:g}"
            )
        return faults


NO_FAULTS = Faults()


class LossChain:
    """Gilbert's two-state model, with the same long-run loss as independent losses."""

    def __init__(self, faults: Faults, stream: random.Random) -> None:
        loss, burst, self._draw = faults.loss, faults.burst, stream.random
        self._after_loss = loss if burst is None else 1 - 1 / burst
        self._after_arrival = loss if burst is None else loss / (burst * (1 - loss))
        self._was_lost = self._draw() < loss

    def is_lost(self) -> bool:
        self._was_lost = self._draw() < (
            self._after_loss if self._was_lost else self._after_arrival
        )
        return self._was_lost


class Impairment:
    def __init__(self, faults: Faults, stream: random.Random, counts: dict[str, int]) -> None:
        self._faults, self._random, self._counts = faults, stream, counts
        self._chain = LossChain(faults, stream)

    def _count(self, kind: str) -> None:
        self._counts[kind] = self._counts.get(kind, 0) + 1

    def _happens(self, kind: str, probability: float) -> bool:
        happens = probability > 0 and self._random.random() < probability
        if happens:
            self._count(kind)
        return happens

    def apply(self, datagram: bytes, elapsed: float) -> list[tuple[float, bytes]]:
        """The copies to send, each with its delay."""
        faults = self._faults
        if faults.outage and 0 <= elapsed - faults.outage[0] < faults.outage[1]:
            self._count("outage")
            return []
        if self._chain.is_lost():
            self._count("loss")
            return []
        copies = []
        for _ in range(1 + self._happens("duplicate", faults.duplicate)):
            copy = bytearray(datagram)
            if self._happens("corrupt", faults.corrupt):
                copy[self._random.randrange(len(copy))] ^= 1 << self._random.randrange(8)
            delay = self._random.uniform(0, faults.jitter)
            if self._happens("reorder", faults.reorder):
                delay += _REORDER_DELAY
            copies.append((delay, bytes(copy)))
        return copies
