"""From the options of a sweep, as the command or a program gave them, to its checked grid."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import msgspec

from testbed.algebra.ring_names import parse_ring
from testbed.design.methods import METHODS, check_combination
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.errors import InputError, choose, folded, located, quoted
from testbed.support.units import as_probability, split_quantity
from testbed.sweep.grid import OWN, Fixed, Grid
from testbed.topology.loading import open_network
from testbed.transport.faults import parse_faults

Value = TypeVar("Value")

_DEFAULT_SEEDS = 100
_LONGEST_BURST = 10**6
# `random` is one draw here, so `sample` would be the same method twice.
_METHODS = (*(method for method in METHODS if method != "sample"), OWN)
_OF_DESIGN = ("source", "sinks", "rate", "ring", "memory", "protect", "spread")


def _entries(given: object) -> list[str]:
    if given is None:
        return []
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [part.strip() for entry in several for part in str(entry).split(",")]


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(written: str) -> int:
        value = int(written) if written.isdecimal() and len(written) < 19 else written
        return limits.whole_number(value, "each value", least, most)

    return parse


def _or_none(parse: Callable[[str], Value]) -> Callable[[str], Value | None]:
    return lambda written: None if folded(written) == "none" else parse(written)


def _burst(written: str) -> float:
    length, unit = split_quantity(written)
    if unit or not 1 <= length <= _LONGEST_BURST:
        raise InputError(f"{quoted(written)} is not a number from 1 to {_LONGEST_BURST:,}")
    return float(length)


def _seeds(given: object) -> tuple[int, int]:
    first, dash, last = str(_DEFAULT_SEEDS if given is None else given).strip().partition("-")
    if all(part.isdecimal() and len(part) < 19 for part in (first, *([last] if dash else []))):
        seeds = (int(first), int(last)) if dash else (0, int(first) - 1)
        if seeds[0] <= seeds[1]:
            return seeds
    raise InputError("--seeds must be a count such as 1000, or a range such as 100-199")


def _is_repairing(given: Mapping[str, Any]) -> bool:
    asked = [name for name in ("rest", "deadline") if given.get(name) is not None]
    named = given.get("recovery") or ("code" if asked else "resend")
    if choose(named, ("resend", "code"), "recovery") == "code":
        return True
    if asked:
        raise InputError(
            f"--{asked[0]} leaves losses to the code, so it excludes --recovery resend"
        )
    return False


def _fixed(given: Mapping[str, Any]) -> Fixed:
    is_repairing = _is_repairing(given)
    for name in ("loss", "burst", "recovery", "ticks", "lanes"):
        if given.get(name) is not None and not (is_repairing or given.get("emulate")):
            other = ", or --recovery code to lose frames in memory" * (name in ("loss", "burst"))
            raise InputError(f"--{name} applies to emulation; pass --emulate{other}")
    for name, most in (("ticks", limits.TICKS), ("lanes", limits.LANES)):
        if given.get(name) is not None:
            limits.whole_number(given[name], f"--{name}", 1, most)
    shared = {name: given[name] for name in Fixed.__struct_fields__ if given.get(name) is not None}
    shared |= {"recovery": "code", "emulate": True} if is_repairing else {"recovery": None}
    try:
        # What is recorded must read back, whatever types a program passed.
        return msgspec.convert(shared, Fixed)
    except msgspec.ValidationError as error:
        raise InputError(f"an option of the sweep has the wrong type: {error}") from None


def _default_method(topologies: Sequence[str], fixed: Fixed, seed: int, is_protected: bool) -> str:
    """A sweep over losses takes the code that `run` would. Others count random codes."""
    if not fixed.recovery:
        return "fastest" if is_protected else "random"
    coded = [t for t in topologies if isinstance(open_network(t, fixed.reading, seed), Scenario)]
    if 0 < len(coded) < len(topologies):
        raise InputError(
            f"{quoted(coded[0])} has a code of its own, but not all the others do; add --method "
            "to design one for each, or sweep them apart"
        )
    return OWN if coded else "fastest"


def _check_combinations(grid: Grid, given: Mapping[str, Any]) -> None:
    for name in _OF_DESIGN if OWN in grid.methods else ():
        if given.get(name) is not None:
            raise InputError(
                f"--{name} does not apply to a scenario's own code; pass --method fastest to "
                "design another on its topology"
            )
    for combination in itertools.product(grid.methods, grid.protections, grid.spreads):
        check_combination(*combination)
    if any(grid.bursts) and not any(grid.losses):
        raise InputError("--burst shapes the loss, so it needs a --loss above 0")
    for loss, burst in itertools.product(filter(None, grid.losses), filter(None, grid.bursts)):
        parse_faults({"loss": loss, "burst": burst})


def resolve_grid(topologies: Sequence[str], options: Mapping[str, Any]) -> Grid:
    """Options may be missing. An axis is one value, several, or text with commas between them."""
    if not topologies:
        raise InputError("name at least one topology or scenario")
    # An option that can be repeated comes as an empty tuple when it is not given.
    given: dict[str, Any] = {
        name: value for name, value in options.items() if not isinstance(value, tuple) or value
    }

    def axis(name: str, parse: Callable[[str], Value]) -> list[Value | None]:
        with located(f"--{name}"):
            return [*dict.fromkeys(map(parse, _entries(given.get(name))))] or [None]

    rests = axis("rest", _or_none(_whole(2, limits.TICKS)))
    deadlines = axis("deadline", _whole(0, limits.DELAY))
    protections = axis("protect", _whole(0, limits.RATE))
    fixed, seeds = _fixed(given), _seeds(given.get("seeds"))
    methods = axis("method", lambda name: choose(name, _METHODS, "method"))
    grid = Grid(
        topologies=[*dict.fromkeys(topologies)],
        rings=axis("ring", lambda name: parse_ring(name).name),
        rates=axis("rate", _whole(1, limits.RATE)),
        methods=[
            name or _default_method(topologies, fixed, seeds[0], any(protections))
            for name in methods
        ],
        memories=axis("memory", _whole(0, limits.CODE_MEMORY)),
        losses=axis("loss", as_probability),
        bursts=axis("burst", _or_none(_burst)),
        rests=rests,
        deadlines=deadlines,
        protections=protections,
        spreads=axis("spread", _whole(0, limits.CODE_MEMORY)),
        seeds=seeds,
        fixed=fixed,
    )
    _check_combinations(grid, given)
    return grid
