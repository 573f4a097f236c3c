"""A run's output folder.

Everything is first written to a staging folder inside it. `result.json` moves in last, and that of
an earlier run leaves first, so a folder that has one is whole.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from testbed.emulation.measurements import SinkMeasurements
from testbed.emulation.settings import InputFile
from testbed.results.format import RESULT_FILE, Result
from testbed.results.provenance import ERASURES_FILE, HOSTS_FILE, MESSAGES_FILE, SCENARIO_FILE
from testbed.results.samples import SAMPLES_FILE, SampleSpool
from testbed.scenario.erasures import LostTicks
from testbed.scenario.files import to_toml
from testbed.scenario.model import Scenario
from testbed.support.chunks import CHUNK_BYTES
from testbed.support.errors import InputError, OutputError
from testbed.support.signals import ending_put_off
from testbed.support.writing import atomic_file, check_writable, file_names, write_text, writing_to

REPORT_FILE = "report.html"
RECEIVED_FOLDER = "received"


class RunFolder:
    def __init__(
        self, path: Path, overwrite: bool, scenario: Scenario, file: InputFile | None, copies: int
    ) -> None:
        self.path, self._overwrite, self._scenario = path, overwrite, scenario
        self._refuse_earlier_run(InputError)
        check_writable(path)
        needed, free = copies * file.size if file else 0, shutil.disk_usage(path).free
        if needed > free:
            raise InputError(f"{path}: the copies need {needed:,} bytes, but {free:,} are free")
        suffix = Path(file.name).suffix if file else ""
        suffix = suffix if suffix[1:].isalnum() and len(suffix) < 12 else ""
        self._copy_names = {
            sink: name + suffix for sink, name in file_names(scenario.sinks).items()
        }
        with writing_to(path):
            self._staging = Path(tempfile.mkdtemp(".partial", ".", path))
            if file:
                (self._staging / RECEIVED_FOLDER).mkdir()
        self._samples = SampleSpool(self._staging, scenario.sinks)

    def _refuse_earlier_run(self, error: type[Exception]) -> None:
        ours = (RESULT_FILE, REPORT_FILE, SAMPLES_FILE, RECEIVED_FOLDER)
        for name in (*ours, SCENARIO_FILE, MESSAGES_FILE, HOSTS_FILE, ERASURES_FILE):
            if os.path.lexists(self.path / name) and not self._overwrite:
                what = "an earlier run" if name == RESULT_FILE else name
                raise error(
                    f"{self.path}: already holds {what}; choose another folder, or pass --overwrite"
                )

    def close(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)

    def keep(self, sink: str, measured: SinkMeasurements) -> None:
        """Put on disk what would otherwise grow in memory."""
        if measured.copy:
            self.write_copy(sink, measured.copy)
        if measured.latencies:
            with writing_to(self.path / SAMPLES_FILE):
                self._samples.add(sink, measured.latencies)

    def write_copy(self, sink: str, data: bytes) -> None:
        name = Path(RECEIVED_FOLDER, self._copy_names[sink])
        with writing_to(self.path / name), (self._staging / name).open("ab") as file:
            file.write(data)

    def _name_copies(self, result: Result) -> None:
        """A copy that is not whole and right must not look as if it were."""
        for sink, outcome in result.sinks.items():
            name = Path(RECEIVED_FOLDER, self._copy_names[sink])
            if outcome.copy_identical:
                (self._staging / name).touch()
                outcome.copy = name.as_posix()
            elif (self._staging / name).exists():
                outcome.copy = name.as_posix() + ".partial"
                (self._staging / name).rename(self._staging / outcome.copy)
                _blank_out(self._staging / outcome.copy, outcome.copy_missing or [])

    def _write_erasures(self, lost: Mapping[int, LostTicks]) -> None:
        with atomic_file(self._staging / ERASURES_FILE) as file:
            file.write(b"{")
            for place, edge in enumerate(sorted(lost)):
                name = json.dumps(self._scenario.edges[edge].name)
                file.write(f"{',' if place else ''}\n {name}: [".encode())
                for count, tick in enumerate(lost[edge].ticks()):
                    file.write(b", %d" % tick if count else b"%d" % tick)
                file.write(b"]")
            file.write(b"\n}\n")

    @ending_put_off()
    def save(self, result: Result, lost: Mapping[int, LostTicks]) -> None:
        staging = self._staging
        try:
            self._name_copies(result)
            write_text(staging / SCENARIO_FILE, to_toml(self._scenario))
            if result.settings.messages:
                write_text(staging / MESSAGES_FILE, json.dumps(result.settings.messages))
            if result.hosts_file:
                write_text(staging / HOSTS_FILE, result.hosts_file)
            if result.recovery:
                self._write_erasures(lost)
            self._samples.write_table(staging / SAMPLES_FILE, result)
            write_text(staging / RESULT_FILE, json.dumps(result.to_dict()) + "\n")
            # Another run may have taken the folder while this one was going.
            self._refuse_earlier_run(OutputError)
            self._remove_earlier_run()
            for item in sorted(staging.iterdir(), key=lambda item: item.name == RESULT_FILE):
                if item.is_dir():
                    (self.path / item.name).mkdir(exist_ok=True)
                    for copy in item.iterdir():
                        copy.replace(self.path / item.name / copy.name)
                else:
                    item.replace(self.path / item.name)
        except OSError as error:
            cause = (error.cause if isinstance(error, OutputError) else error.strerror) or error
            raise OutputError(f"{self.path}: the run could not be saved: {cause}") from None

    def _remove_earlier_run(self) -> None:
        """Only what that run wrote goes; the user's other files stay."""
        written: list[Path] = []
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            earlier = json.loads((self.path / RESULT_FILE).read_bytes())
            sinks = earlier["sinks"].values()
            written = [Path(RECEIVED_FOLDER, Path(s["copy"]).name) for s in sinks if "copy" in s]
            written += [Path(ERASURES_FILE)] if "recovery" in earlier else []
        for name in (Path(RESULT_FILE), Path(REPORT_FILE), *written):
            (self.path / name).unlink(missing_ok=True)


def _blank_out(path: Path, ranges: Iterable[tuple[int, int]]) -> None:
    """A block of bytes that lacks some of its digits would otherwise read as wrong bytes."""
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END)
        for start, stop in ranges:
            for offset in range(start, min(stop, size), CHUNK_BYTES):
                file.seek(offset)
                file.write(bytes(min(CHUNK_BYTES, min(stop, size) - offset)))
