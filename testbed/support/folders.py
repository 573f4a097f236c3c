"""The one writer of output folders.

Everything is first written to a staging folder inside. One file marks a folder as whole: it moves
in last, and that of earlier output leaves first. Until then a failure leaves what was there.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from testbed.support.errors import InputError, OutputError
from testbed.support.signals import ending_put_off
from testbed.support.writing import check_writable, writing_to


class StagedFolder:
    def __init__(
        self,
        path: Path,
        overwrite: bool,
        kind: str,
        names: Sequence[str] = (),
        files_of: Callable[[Any], Iterable[str]] = lambda document: (),
    ) -> None:
        """`names` are those that this kind of output may have, and the first is its mark.

        `files_of` tells from the JSON of an earlier mark what was written with it. Only that is
        removed, so the user's other files stay.
        """
        self.path, self._overwrite, self._kind = path, overwrite, kind
        self._names, self._files_of = names, files_of
        self._refuse_earlier_output(InputError)
        check_writable(path)
        with writing_to(path):
            self.staging = Path(tempfile.mkdtemp(".partial", ".", path))

    def close(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)

    def _refuse_earlier_output(self, error: type[Exception]) -> None:
        for name in () if self._overwrite else self._names:
            if os.path.lexists(self.path / name):
                what = f"an earlier {self._kind}" if name == self._names[0] else name
                raise error(
                    f"{self.path}: already holds {what}; choose another folder, or pass --overwrite"
                )

    @contextmanager
    def saving(self) -> Iterator[Path]:
        """Gives the staging folder, and moves all that it holds into place afterwards."""
        try:
            with ending_put_off():
                yield self.staging
                # Another process may have taken the folder meanwhile.
                self._refuse_earlier_output(OutputError)
                self._move_in()
        except OSError as error:
            cause = (error.cause if isinstance(error, OutputError) else error.strerror) or error
            raise OutputError(
                f"{self.path}: the {self._kind} could not be saved: {cause}"
            ) from None

    def _move_in(self) -> None:
        mark, earlier = self._names[:1], list[str]()
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            earlier = list(self._files_of(json.loads((self.path / mark[0]).read_bytes())))
        for name in (*mark, *earlier):
            if not (self.path / name).is_dir():
                (self.path / name).unlink(missing_ok=True)
        staged = sorted(item.relative_to(self.staging) for item in self.staging.rglob("*"))
        for item in sorted(staged, key=lambda item: str(item) in mark):
            if (self.staging / item).is_dir():
                (self.path / item).mkdir(exist_ok=True)
            else:
                (self.staging / item).replace(self.path / item)
