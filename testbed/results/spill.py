"""Keeping on disk what a run with no set end would pile up in memory."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Generic, TypeVar

from testbed.support.writing import writing_to

Part = TypeVar("Part")


class Spill(Generic[Part]):
    """Its file has no name, so nobody else can write it, and the system removes it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._sizes = folder or Path(tempfile.gettempdir()), list[int]()
        self._file: IO[bytes] | None = None

    def put(self, part: Part) -> None:
        """Raises OutputError, and then holds what it held."""
        data = pickle.dumps(part)
        with writing_to(self._folder):
            # Unbuffered, so that a full disk fails this call and no later one.
            self._file = self._file or tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        self._sizes.append(len(data))

    def take_all(self) -> Iterator[Part]:
        file, sizes, self._file, self._sizes = self._file, self._sizes, None, []
        if file:
            with file:
                file.seek(0)
                yield from (pickle.loads(file.read(size)) for size in sizes)
