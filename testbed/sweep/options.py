"""From the options of a sweep, as the command or a program gave them, to its checked grid."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from testbed.algebra.ring_names import parse_ring
from testbed.support import limits
from testbed.support.errors import InputError, choose, located
from testbed.support.units import as_probability
from testbed.sweep.grid import Fixed, Grid, parse_seeds

Value = TypeVar("Value")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(written: str) -> int:
        value = int(written) if written.isdecimal() and len(written) < 19 else written
        return limits.whole_number(value, "each value", least, most)

    return parse


def resolve_grid(topologies: Sequence[str], given: Mapping[str, Any]) -> Grid:
    for name in ("loss", "ticks", "lanes"):
        if given[name] not in (None, ()) and not given["emulate"]:
            raise InputError(f"--{name} applies to emulation; pass --emulate")
    for name, most in (("ticks", limits.TICKS), ("lanes", limits.LANES)):
        if given[name] is not None:
            limits.whole_number(given[name], f"--{name}", 1, most)

    def axis(name: str, parse: Callable[[str], Value]) -> list[Value | None]:
        """Values may be separated by commas, or the option repeated."""
        with located(f"--{name}"):
            values = [parse(part.strip()) for entry in given[name] for part in entry.split(",")]
        return [*dict.fromkeys(values)] or [None]

    methods = axis("method", lambda name: choose(name, ("random", "fastest"), "method"))
    return Grid(
        topologies=[*dict.fromkeys(topologies)],
        rings=axis("ring", lambda name: parse_ring(name).name),
        rates=axis("rate", _whole(1, limits.RATE)),
        methods=[name or "random" for name in methods],
        memories=axis("memory", _whole(0, limits.CODE_MEMORY)),
        losses=axis("loss", as_probability),
        seeds=parse_seeds(given["seeds"]),
        fixed=Fixed(**{name: given[name] for name in Fixed.__struct_fields__}),
    )
