"""Which trials a sweep holds, and in which order."""

import itertools
import math
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from testbed.support.options import Given, option_words
from testbed.sweep.options import SWEEP_OPTIONS

Plain: TypeAlias = str | int | float | None
"""An option's value as files hold it. None stands for its default."""
Cell: TypeAlias = tuple[Plain, ...]
"""One point of the grid: the values of `PLACED`, then the name and value of any other axis."""

FIRST_AXES = ("topology", "ring", "rate", "method", "memory", "loss")
PLACED = (*FIRST_AXES, "burst", "rest", "deadline", "protect", "spread")
"""The axes whose places in the journal and in the tables are released."""
_KEYS = {"topology": "topologies"} | {n: o.axis for n, o in SWEEP_OPTIONS.items() if o.axis}
AXES = tuple(dict.fromkeys([*PLACED, *_KEYS]))
_OF_ONE_SITTING = ("out", "overwrite", "workers", "scheduler", "seeds")
FIXED = {n: o for n, o in SWEEP_OPTIONS.items() if n not in (*AXES, *_OF_ONE_SITTING)}


class Trial(NamedTuple):
    cell: Cell
    seed: int


def settings_of(cell: Cell) -> dict[str, Plain]:
    others = cell[len(PLACED) :]
    named = zip([*PLACED, *map(str, others[::2])], cell[: len(PLACED)] + others[1::2], strict=True)
    return dict.fromkeys(AXES) | dict(named)


def plain(name: str, value: object) -> Any:
    option = SWEEP_OPTIONS[name]
    if value is None or isinstance(value, str | int | float):
        return value
    if option.repeats and isinstance(value, list):
        return [plain(name, item) for item in value]
    return option.to_text(value)


@dataclass(frozen=True)
class Grid:
    axes: Mapping[str, Mapping[Plain, Any]]
    """For each of `AXES`, its values as files hold them, and as they were parsed."""
    seeds: range
    fixed: Given
    """The options that all trials share."""

    @property
    def is_emulated(self) -> bool:
        return "emulate" in self.fixed

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values())) * len(self.seeds)

    def cells(self) -> Iterator[Cell]:
        for values in itertools.product(*self.axes.values()):
            others = list(zip(AXES, values, strict=True))[len(PLACED) :]
            given = (part for pair in others if pair[1] is not None for part in pair)
            yield (*values[: len(PLACED)], *given)

    def trials_of(self, cell: Cell) -> Iterator[Trial]:
        return (Trial(cell, seed) for seed in self.seeds)

    def trials(self) -> Iterator[Trial]:
        return (trial for cell in self.cells() for trial in self.trials_of(cell))

    def options_of(self, trial: Trial) -> Given:
        settings = settings_of(trial.cell).items()
        own = {name: self.axes[name][value] for name, value in settings if value is not None}
        return self.fixed | own | {"seed": trial.seed}

    def to_document(self) -> dict[str, Any]:
        fixed = {
            name: plain(name, self.fixed.get(name, None if option.metavar else False))
            for name, option in FIXED.items()
        }
        axes = {_KEYS[name]: list(values) for name, values in self.axes.items()}
        return axes | {"seeds": [self.seeds[0], self.seeds[-1]], "fixed": fixed}

    def includes(self, earlier: Mapping[str, Any]) -> bool:
        """Whether it has all the trials of the grid of this document, from any release."""
        fixed = {name: value for name, value in earlier["fixed"].items() if value}
        for name, value in self.fixed.items():
            # Release 0.2.0 kept a time as it was typed.
            if isinstance(value, Fraction) and name in fixed:
                fixed[name] = plain(name, SWEEP_OPTIONS[name].read(fixed[name]))
        return (
            fixed == {name: plain(name, value) for name, value in self.fixed.items() if value}
            and all(seed in self.seeds for seed in earlier["seeds"])
            and all(
                self.axes[n].keys() >= set(earlier.get(key, [None])) for n, key in _KEYS.items()
            )
        )

    def command(self, out: str) -> str:
        words = ["testbed", "sweep", *map(str, self.axes["topology"])]
        for name in AXES[1:]:
            if (values := list(self.axes[name])) != [None]:
                texts = ("none" if value is None else str(value) for value in values)
                words += [SWEEP_OPTIONS[name].flag, ",".join(texts)]
        shared = self.fixed | {"seeds": self.seeds, "out": out}
        return shlex.join(words + option_words(SWEEP_OPTIONS, shared))
