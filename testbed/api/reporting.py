"""A report on runs that are in hand or were saved."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from testbed.results.format import RESULT_FILE, Result, load_result, result_path
from testbed.results.samples import SAMPLES_FILE
from testbed.support.errors import InputError, note, printable
from testbed.support.paths import user_path
from testbed.support.reading import PathName
from testbed.support.writing import check_new_file, check_writable, write_text

Run: TypeAlias = Result | PathName
Runs: TypeAlias = Run | Sequence[Run] | Mapping[str, Run]


@dataclass(frozen=True)
class OpenedRun:
    result: Result
    path: Path | None
    """Of its `result.json`, if it was read from there."""


def write_report(
    runs: Runs,
    output: PathName | None = None,
    *,
    export: PathName | None = None,
    overwrite: bool = False,
) -> None:
    """Write the page on one run or several to `output`, and its figures and tables into `export`.

    A run is a Result or its folder. Several go in a list, or in a dict whose keys name them.
    """
    # matplotlib and Jinja are slow to import.
    from testbed.report.page import GENERATOR_TAG
    from testbed.report.runs import Report

    if output is None and export is None:
        raise InputError("say where the report goes: -o FILE.html, --export DIR, or both")
    opened = open_runs(runs)
    page, folder = (None if place is None else user_path(place) for place in (output, export))
    if page:
        # A report holds nothing that its results do not, so rebuilding one loses nothing.
        is_ours = page.is_file() and GENERATOR_TAG.encode() in _head(page)
        check_new_file(page, overwrite or is_ours)
    if folder:
        check_writable(folder)
        if any(folder.iterdir()) and not overwrite:
            raise InputError(f"{folder}: is not empty; choose another folder, or pass --overwrite")
    report = Report({label: run.result for label, run in opened.items()})
    if page:
        write_text(page, report.html())
    if folder:
        report.export(folder, {label: _samples(run) for label, run in opened.items()})


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(300)


def _samples(run: OpenedRun) -> Path:
    """Samples are kept only in a run's folder."""
    if run.path is None:
        return Path(os.devnull)
    if not (path := run.path.with_name(SAMPLES_FILE)).is_file():
        note(f"{path} is missing, so the export has no samples of that run")
    return path


def open_runs(runs: Runs) -> dict[str, OpenedRun]:
    """Each run under its label."""
    if isinstance(runs, Mapping):
        opened = {printable(str(label)): _open(run) for label, run in runs.items()}
    else:
        listed = list(map(_open, runs)) if isinstance(runs, list | tuple) else [_open(runs)]
        opened = dict(zip(_labels(listed), listed, strict=True))
    if not opened:
        raise InputError("there is no run to report on")
    return opened


def _open(run: object) -> OpenedRun:
    if isinstance(run, Result):
        return OpenedRun(run, None)
    if not isinstance(run, str | os.PathLike):
        raise InputError(f"expected a Result or a run's folder, not a {type(run).__name__}")
    return OpenedRun(load_result(run), result_path(run))


def _labels(runs: Sequence[OpenedRun]) -> list[str]:
    paths = [run.path for run in runs if run.path]
    if len(paths) == len(runs) > 1:
        return _path_ends(paths)
    names = [run.result.name for run in runs]
    if len(set(names)) == len(names):
        return names
    return [f"{name} ({number})" for number, name in enumerate(names, 1)]


def _path_ends(paths: Sequence[Path]) -> list[str]:
    """The shortest ends of the runs' paths that tell them apart."""
    parts = [path.resolve().parts[: -1 if path.name == RESULT_FILE else None] for path in paths]
    if len(set(parts)) < len(parts):
        raise InputError("the same run is named twice")
    depth = next(n for n in range(1, 1000) if len({p[-n:] for p in parts}) == len(parts))
    return [printable("/".join(p[-depth:])) for p in parts]
