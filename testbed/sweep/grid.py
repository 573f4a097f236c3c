"""Which trials a sweep holds, and in which order."""

import itertools
import math
import shlex
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import msgspec

from testbed.support.commands import option_words
from testbed.topology.options import ReadingOptions

OWN = "own"
"""In place of a method: the code that a scenario comes with."""


class Cell(NamedTuple):
    """One point of the grid. None stands for an option's default.

    Journals hold a cell as an array, so a new field goes last and has a default.
    """

    topology: str
    ring: str | None
    rate: int | None
    method: str
    memory: int | None
    loss: float | None
    burst: float | None = None
    rest: int | None = None
    deadline: int | None = None
    protect: int | None = None
    spread: int | None = None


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
    undirected: bool = False
    delay_from: str | None = None
    recovery: Literal["code"] | None = None
    """None where lost frames are sent again, over UDP."""

    @property
    def reading(self) -> ReadingOptions:
        return ReadingOptions(
            tick_length=self.tick_length,
            directed=self.directed,
            undirected=self.undirected,
            delay_from=self.delay_from,
        )


def _unswept() -> list[Any]:
    return [None]


class Grid(msgspec.Struct, frozen=True, kw_only=True):
    topologies: list[str]
    rings: list[str | None]
    rates: list[int | None]
    methods: list[str]
    memories: list[int | None]
    losses: list[float | None]
    bursts: list[float | None] = msgspec.field(default_factory=_unswept)
    rests: list[int | None] = msgspec.field(default_factory=_unswept)
    deadlines: list[int | None] = msgspec.field(default_factory=_unswept)
    protections: list[int | None] = msgspec.field(default_factory=_unswept)
    spreads: list[int | None] = msgspec.field(default_factory=_unswept)
    seeds: tuple[int, int]
    """The first and the last."""
    fixed: Fixed

    @property
    def axes(self) -> list[list[object]]:
        """The values of each of a cell's fields."""
        return [list(axis) for axis in msgspec.structs.astuple(self)[: len(Cell._fields)]]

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
            values = ",".join("none" if value is None else str(value) for value in axis)
            words += option_words({name: None if axis == [None] else values})
        seeds = "-".join(map(str, self.seeds))
        words += option_words(msgspec.structs.asdict(self.fixed) | {"seeds": seeds, "out": out})
        return shlex.join(words)
