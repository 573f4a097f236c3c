"""A sweep's memory: its grid in `sweep.json`, and a line in `journal.jsonl` for each trial done.

Lines are only appended. One that a crash cut short is dropped on opening, and its trial runs again.
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import filelock
import msgspec

from testbed.support.documents import check_format, parse_json
from testbed.support.errors import InputError, located
from testbed.support.reading import read_text
from testbed.support.writing import check_writable, write_bytes, writing_to
from testbed.sweep.grid import PLACED, Grid, Trial
from testbed.sweep.trial import Outcome

FORMAT = 1
GRID_FILE = "sweep.json"
JOURNAL_FILE = "journal.jsonl"
_LOCK_FILE = ".lock"
# Written last and removed first, so that none of them describes fewer trials than it seems to.
OUTPUT_FILES = (
    "trials.csv",
    "trials.partial.csv",
    "summary.csv",
    "distribution.csv",
    "report.html",
)

_DECODER = msgspec.json.Decoder(Outcome)


def _decode(line: bytes) -> Outcome:
    """The cells of release 0.1.0 have fewer axes."""
    outcome = _DECODER.decode(line)
    cell, seed = outcome.trial
    outcome.trial = Trial(cell + (None,) * (len(PLACED) - len(cell)), seed)
    return outcome


class _Manifest(msgspec.Struct):
    format: int
    grid: dict[str, Any]
    fingerprints: dict[str, str]
    """Of each topology that came from a file, which may change between sittings."""


class Journal:
    def __init__(
        self, folder: Path, grid: Grid, fingerprints: Mapping[str, str], overwrite: bool
    ) -> None:
        check_writable(folder)
        self._path = folder / JOURNAL_FILE
        manifest = _Manifest(FORMAT, grid.to_document(), dict(fingerprints))
        if not overwrite:
            _check_resumable(folder, grid, fingerprints)
        with writing_to(self._path):
            self._file = self._path.open("a+b", buffering=0)
        self._lock = filelock.FileLock(folder / _LOCK_FILE, thread_local=False)
        try:
            self._open(folder, manifest, overwrite)
        except BaseException:
            self.close()
            raise

    def _open(self, folder: Path, manifest: _Manifest, overwrite: bool) -> None:
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"{folder}: another sweep is running there") from None
        self._places: dict[Trial, tuple[int, int]] = {}
        self._end = 0
        with self._path.open("rb") as lines:
            for number, line in enumerate(() if overwrite else lines, 1):
                if line.endswith(b"\n"):
                    try:
                        self._note(_decode(line).trial, len(line))
                    except (msgspec.DecodeError, UnicodeDecodeError) as error:
                        raise InputError(f"{self._path}: line {number}: {error}") from None
        with writing_to(folder):
            self._file.truncate(self._end)
            for name in OUTPUT_FILES:
                (folder / name).unlink(missing_ok=True)
        write_bytes(folder / GRID_FILE, msgspec.json.format(msgspec.json.encode(manifest)))

    def _note(self, trial: Trial, size: int) -> None:
        self._places[trial] = (size, self._end)
        self._end += size

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, trial: Trial) -> bool:
        return trial in self._places

    def read(self, trial: Trial) -> Outcome:
        size, offset = self._places[trial]
        # The file is open for appending, so this moves only where it is read.
        self._file.seek(offset)
        return _decode(self._file.read(size))

    def add(self, outcomes: Iterable[Outcome]) -> None:
        with writing_to(self._path):
            for outcome in outcomes:
                line = rest = msgspec.json.encode(outcome) + b"\n"
                while rest:
                    rest = rest[self._file.write(rest) :]
                self._note(outcome.trial, len(line))

    def close(self) -> None:
        self._file.close()
        self._lock.release()


def _check_resumable(folder: Path, grid: Grid, fingerprints: Mapping[str, str]) -> None:
    path, remedy = folder / GRID_FILE, "choose another folder, or pass --overwrite"
    if not path.exists():
        for name in (JOURNAL_FILE, *OUTPUT_FILES):
            if os.path.lexists(folder / name):
                raise InputError(f"{folder}: already holds {name}; {remedy}")
        return
    with located(path):
        document = parse_json(read_text(path))
        check_format(document.get("format") if isinstance(document, dict) else None, FORMAT)
        try:
            earlier = msgspec.convert(document, _Manifest)
            is_included = grid.includes(earlier.grid)
        except (msgspec.ValidationError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"this is not a whole sweep: {error}") from None
    if not is_included:
        raise InputError(f"{folder}: holds a sweep with other settings; {remedy}")
    for name, fingerprint in earlier.fingerprints.items():
        if fingerprints.get(name) != fingerprint:
            raise InputError(f"{name}: has changed since the sweep in {folder} began; {remedy}")
