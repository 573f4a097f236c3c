"""A sweep, as rows for pandas."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import TYPE_CHECKING, Any, Unpack

import msgspec

from testbed.support import limits
from testbed.support.display import as_html
from testbed.support.errors import InputError, known_options, note
from testbed.support.paths import user_path, with_home
from testbed.support.reading import PathName
from testbed.support.units import counted
from testbed.topology.options import ReadingOptions

if TYPE_CHECKING:
    from testbed.sweep.summary import Summary


class SweepOptions(ReadingOptions, total=False):
    """The options of `testbed sweep`. Each axis takes one value or several."""

    ring: str | Iterable[str] | None
    rate: int | Iterable[int] | None
    method: str | Iterable[str] | None
    memory: int | Iterable[int] | None
    protect: int | Iterable[int] | None
    spread: int | Iterable[int] | None
    loss: float | Iterable[float] | None
    burst: float | Iterable[float | None] | None
    rest: int | Iterable[int | None] | None
    deadline: int | Iterable[int] | None
    recovery: str | None
    seeds: int | range | str | None
    source: object
    sinks: str | Iterable[object] | None
    emulate: bool
    ticks: int | None
    lanes: int | None


class SweepRows(list[dict[str, Any]]):
    """The rows of `trials.csv`, each a dict of plain values."""

    _summary: "Summary"

    @property
    def summary(self) -> dict[str, Any]:
        """The figures for each setting, as `sweep --json` has them."""
        return dict(msgspec.json.decode(msgspec.json.encode(self._summary)))

    def __repr__(self) -> str:
        return f"<Sweep of {counted(self._summary.done, 'trial')}: {counted(len(self), 'row')}>"

    def _repr_html_(self) -> str:
        return as_html(self)


def run_sweep(
    topologies: PathName | Iterable[PathName],
    *,
    out: PathName | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Unpack[SweepOptions],
) -> SweepRows:
    """Try every combination of the values given, with each seed. A row is one sink of one trial.

    With `out` the sweep's files are kept there, and the same call resumes it.
    """
    # The designer needs networkx and the report matplotlib, which a plain run should not wait for.
    from testbed.sweep import output, runner
    from testbed.sweep.options import resolve_grid
    from testbed.sweep.summary import TRIAL_COLUMNS

    if overwrite and out is None:
        raise InputError("--overwrite applies to --out, which is not given")
    known_options(options, SweepOptions)
    grid = resolve_grid(_names(topologies), _as_typed(options))
    with ExitStack() as stack:
        folder = user_path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        stack.enter_context(_script_hidden_from_workers())
        ending = runner.run_sweep(
            grid,
            folder,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress or (lambda done, total: None),
            keeps_rows=True,
            tells_all=False,
        )
    summary = ending.summary
    if out is not None:
        output.write_report(folder, grid, summary)
    # Some of the rows must not pass for all of them.
    if ending.is_interrupted:
        raise KeyboardInterrupt
    if ending.failure:
        done = f"{summary.done:,} of {counted(summary.planned, 'trial')}"
        raise RuntimeError(f"the sweep stopped after {done}: {ending.failure}")
    if summary.failures:
        note(f"{counted(summary.failures, 'trial')} failed; see the columns status and reason")
    rows = SweepRows(dict(zip(TRIAL_COLUMNS, row, strict=True)) for row in ending.rows)
    rows._summary = summary
    return rows


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _names(topologies: object) -> list[str]:
    names = _several(topologies)
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(
            "a sweep takes topologies by name, such as a file or ring:6, so that a trial can be "
            "repeated; save a graph or a scenario first"
        )
    return [str(with_home(name)) for name in names]


def _as_typed(options: SweepOptions) -> dict[str, Any]:
    """The options in the form that the command has them, which is what a sweep records."""
    typed: dict[str, Any] = {}
    for name, value in options.items():
        if value is None:
            continue
        if not (values := [value] if name == "seeds" else _several(value)):
            raise InputError(f"{name} lists no value")
        if name == "seeds" and isinstance(value, range) and value.step == 1:
            typed[name] = f"{value.start}-{value.stop - 1}"
        elif name in ("source", "sinks"):
            typed[name] = ",".join(map(str, values))
        elif name == "tick_length" and not isinstance(value, str):
            typed[name] = f"{value}s"
        else:
            typed[name] = values if len(values) > 1 else limits.plain_integer(values[0])
    return typed


@contextmanager
def _script_hidden_from_workers() -> Iterator[None]:
    """A new process runs the main script again, sweep and all, unless it finds no such file.

    Workers need nothing from the script, so this spares it the usual guard on `__name__`.
    """
    script, stand_in = sys.modules["__main__"], ModuleType("__main__")
    vars(stand_in).update(vars(script), __file__=None, __spec__=None)
    sys.modules["__main__"] = stand_in
    try:
        yield
    finally:
        sys.modules["__main__"] = script
