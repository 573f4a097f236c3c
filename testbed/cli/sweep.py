"""`testbed sweep`."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
import typer

from testbed.algebra.ring_names import parse_ring
from testbed.cli import designing, status
from testbed.cli.options import Json, Overwrite, argument, flag, option
from testbed.cli.terminal import ProgressBar, say, show_json
from testbed.support import limits
from testbed.support.errors import InputError, choose, located
from testbed.support.units import as_probability
from testbed.sweep.grid import Fixed, Grid, parse_seeds

Value = TypeVar("Value")
Values = list[str] | None


def _axis(name: str, given: Values, parse: Callable[[str], Value]) -> list[Value | None]:
    """Values may be separated by commas, or the option repeated."""
    with located(f"--{name}"):
        values = [parse(part.strip()) for text in given or () for part in text.split(",")]
    return [*dict.fromkeys(values)] or [None]


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        number = int(text) if text.isdecimal() and len(text) < 19 else text
        return limits.whole_number(number, "each value", least, most)

    return parse


def sweep(
    topologies: Annotated[list[str], argument("TOPOLOGY…", "Files or generators.")],
    out: Annotated[str, option("DIR", "Where to save. The same command resumes a sweep there.")],
    ring: Annotated[Values, option("A,B", "Rings. Default GF(2^8).")] = None,
    rate: Annotated[Values, option("A,B", "Rates. Default: the least max-flow.")] = None,
    method: Annotated[Values, option("A,B", "random (the default), fastest, or both.")] = None,
    memory: Annotated[Values, option("A,B", "Memories K. Default: 0 for random.")] = None,
    loss: Annotated[Values, option("A,B", "Losses on UDP channels, with --emulate.")] = None,
    seeds: Annotated[str, option("N|A-B", "A count, or a range. Default 100.")] = "100",
    source: Annotated[str | None, option("NODE", "Default: each topology's first node.")] = None,
    sinks: Annotated[str | None, option("A,B", "Or `all`, the default, or `random:N`.")] = None,
    tick_length: designing.TickLength = None,
    directed: designing.Directed = False,
    emulate: Annotated[bool, flag("--emulate", "Run each code as well as analysing it.")] = False,
    ticks: Annotated[int | None, option("N", "Ticks of each emulation. Default 100.")] = None,
    lanes: Annotated[int | None, option("L", "Lanes of each emulation. Default 1.")] = None,
    workers: Annotated[int | None, option("N", "Local processes. Default: one per core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Try many codes: every combination of the values given, with each seed."""
    from testbed.cli.sweep_view import show_sweep
    from testbed.sweep.output import write_report
    from testbed.sweep.runner import run_sweep

    for name, value in (("loss", loss), ("ticks", ticks), ("lanes", lanes)):
        if value is not None and not emulate:
            raise InputError(f"--{name} applies to emulation; pass --emulate")
    for name, number, most in (
        ("ticks", ticks, limits.TICKS),
        ("lanes", lanes, limits.LANES),
        ("workers", workers, 4096),
    ):
        if number is not None:
            limits.whole_number(number, f"--{name}", 1, most)
    methods = _axis("method", method, lambda text: choose(text, ("random", "fastest"), "method"))
    grid = Grid(
        topologies=[*dict.fromkeys(topologies)],
        rings=_axis("ring", ring, lambda text: parse_ring(text).name),
        rates=_axis("rate", rate, _whole(1, limits.RATE)),
        methods=[name or "random" for name in methods],
        memories=_axis("memory", memory, _whole(0, limits.CODE_MEMORY)),
        losses=_axis("loss", loss, as_probability),
        seeds=parse_seeds(seeds),
        fixed=Fixed(
            source=source,
            sinks=sinks,
            tick_length=tick_length,
            directed=directed,
            emulate=emulate,
            ticks=ticks,
            lanes=lanes,
        ),
    )
    with closing(ProgressBar("trials")) as bar:
        ending = run_sweep(
            grid,
            Path(out),
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=bar.update,
        )
    summary = ending.summary
    write_report(Path(out), grid, summary)
    if as_json:
        extra = {"resumed": ending.resumed, "reason": ending.failure}
        show_json(msgspec.to_builtins(summary) | extra)
    else:
        show_sweep(ending, emulate)
        say(f"Report: {Path(out, 'report.html')}")
    if ending.is_interrupted:
        raise typer.Exit(status.INTERRUPTED)
    is_short = summary.failures or summary.done < summary.planned
    raise typer.Exit(
        status.MISMATCH if summary.mismatches else status.INCOMPLETE if is_short else 0
    )
