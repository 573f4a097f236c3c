"""A sweep, as rows for pandas."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from testbed.results.folder import REPORT_FILE
from testbed.support.documents import as_document
from testbed.support.errors import InputError, note
from testbed.support.folders import StagedFolder
from testbed.support.options import parse_options, takes
from testbed.support.paths import with_home
from testbed.support.progress import Counter, counted_by
from testbed.support.reading import PathName
from testbed.support.units import counted
from testbed.support.writing import write_text
from testbed.sweep.options import SWEEP_OPTIONS
from testbed.views.exports import export_blocks
from testbed.views.html import as_page

if TYPE_CHECKING:
    from testbed.sweep.runner import Ending


class SweepRows(list[dict[str, Any]]):
    """The rows of `trials.csv`, each a dict of plain values."""

    _ending: "Ending"

    @property
    def summary(self) -> dict[str, Any]:
        """The figures for each setting, as `sweep --json` has them."""
        return dict(as_document(self._ending.summary))

    def __repr__(self) -> str:
        trials = counted(self._ending.summary.done, "trial")
        return f"<Sweep of {trials}: {counted(len(self), 'row')}>"


@takes(SWEEP_OPTIONS)
def run_sweep(
    topologies: PathName | Iterable[PathName], *, progress: Counter | None = None, **options: Any
) -> SweepRows:
    """Try every combination of the values given, with each seed. A row is one sink of one trial.

    With `out` the sweep's files are kept there, and the same call resumes it.
    """
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.sweep.runner import sweep_given
    from testbed.trials.workers import script_hidden_from_workers

    given = parse_options(SWEEP_OPTIONS, options)
    with ExitStack() as stack:
        folder = given.get("out") or Path(stack.enter_context(TemporaryDirectory()))
        with counted_by(progress, "trials"), script_hidden_from_workers():
            ending = sweep_given(_names(topologies), given, folder, keeps_rows=True)
    summary = ending.summary
    if "out" in given:
        write_sweep_report(folder, ending)
    # Some of the rows must not pass for all of them.
    if ending.is_interrupted:
        raise KeyboardInterrupt
    if summary.reason:
        done = f"{summary.done:,} of {counted(summary.planned, 'trial')}"
        raise RuntimeError(f"the sweep stopped after {done}: {summary.reason}")
    if summary.failures:
        note(f"{counted(summary.failures, 'trial')} failed; see the columns status and reason")
    rows = SweepRows(ending.rows)
    rows._ending = ending
    return rows


def write_sweep_report(out: Path, ending: "Ending") -> None:
    from testbed.views.sweep import sweep_page, sweep_tables

    page = list(sweep_page(ending.summary, ending.grid, str(out)))
    folder = StagedFolder(out, True, "report", [REPORT_FILE])
    with closing(folder), folder.saving() as staging:
        export_blocks(staging, [*page, *sweep_tables(ending.summary)])
        write_text(staging / REPORT_FILE, as_page(f"Sweep in {out}", page))


def _names(topologies: object) -> list[str]:
    is_several = isinstance(topologies, Iterable) and not isinstance(topologies, str)
    names = list(topologies) if is_several else [topologies]  # type: ignore[call-overload]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(
            "a sweep takes topologies by name, such as a file or ring:6, so that a trial can be "
            "repeated; save a graph or a scenario first"
        )
    return [str(with_home(name)) for name in names]
