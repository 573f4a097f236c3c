"""Seeded faults, applied to datagrams as they leave."""

import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import msgspec

from testbed.loss.chains import Chain, chain_of
from testbed.support.errors import InputError

_REORDER_DELAY = 0.003


class Faults(msgspec.Struct, frozen=True, omit_defaults=True):
    loss: float | str = 0.0
    """A share, or the text of a model."""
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
        # A model has bursts of its own, in place of any that other edges were given.
        own_bursts = {"burst": None} if isinstance(changes.get("loss"), str) else {}
        faults = msgspec.structs.replace(self, **{**own_bursts, **changes, **exact})
        if changes.get("burst") is not None and not faults.loss:
            raise InputError("--burst shapes the loss, so it needs a --loss above 0")
        faults.chain()
        return faults

    def chain(self) -> Chain:
        """Raises InputError if the burst does not go with the loss."""
        return chain_of(self.loss, self.burst)


NO_FAULTS = Faults()


class Impairment:
    def __init__(self, faults: Faults, stream: random.Random, counts: dict[str, int]) -> None:
        self._faults, self._random, self._counts = faults, stream, counts
        self._fates = faults.chain().fates(stream)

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
        if next(self._fates):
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
