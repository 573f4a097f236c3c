"""Which trials a sweep holds, and in which order."""

import itertools
import math
import shlex
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from testbed.support.commands import option_words
from testbed.support.errors import InputError


class Cell(NamedTuple):
    """One point of the grid. None stands for an option's default."""

    topology: str
    ring: str | None
    rate: int | None
    method: str
    memory: int | None
    loss: float | None


class Trial(NamedTuple):
    cell: Cell
    seed: int


class Fixed(msgspec.Struct, frozen=True, kw_only=True):
    """The settings that all trials share."""

    source: str | None = None
    sinks: str | None = None
    tick_length: str | None = None
    directed: bool = False
    emulate: bool = False
    ticks: int | None = None
    lanes: int | None = None


class Grid(msgspec.Struct, frozen=True, kw_only=True):
    topologies: list[str]
    rings: list[str | None]
    rates: list[int | None]
    methods: list[str]
    memories: list[int | None]
    losses: list[float | None]
    seeds: tuple[int, int]
    """The first and the last."""
    fixed: Fixed

    @property
    def axes(self) -> list[list[object]]:
        values = self.topologies, self.rings, self.rates, self.methods, self.memories, self.losses
        return [list(axis) for axis in values]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes)) * (self.seeds[1] - self.seeds[0] + 1)

    def cells(self) -> Iterator[Cell]:
        return map(Cell._make, itertools.product(*self.axes))

    def trials_of(self, cell: Cell) -> Iterator[Trial]:
        return (Trial(cell, seed) for seed in range(self.seeds[0], self.seeds[1] + 1))

    def trials(self) -> Iterator[Trial]:
        return (trial for cell in self.cells() for trial in self.trials_of(cell))

    def includes(self, other: "Grid") -> bool:
        return (
            self.fixed == other.fixed
            and self.seeds[0] <= other.seeds[0] <= other.seeds[1] <= self.seeds[1]
            and all(set(a) >= set(b) for a, b in zip(self.axes, other.axes, strict=True))
        )

    def command(self, out: str) -> str:
        words = ["testbed", "sweep", *self.topologies]
        for name, axis in zip(Cell._fields[1:], self.axes[1:], strict=True):
            words += option_words({name: None if axis == [None] else ",".join(map(str, axis))})
        seeds = "-".join(map(str, self.seeds))
        words += option_words(msgspec.structs.asdict(self.fixed) | {"seeds": seeds, "out": out})
        return shlex.join(words)


def parse_seeds(text: str) -> tuple[int, int]:
    first, dash, last = text.strip().partition("-")
    if all(part.isdecimal() and len(part) < 19 for part in (first, *([last] if dash else []))):
        seeds = (int(first), int(last)) if dash else (0, int(first) - 1)
        if seeds[0] <= seeds[1]:
            return seeds
    raise InputError("--seeds must be a count such as 1000, or a range such as 100-199")
