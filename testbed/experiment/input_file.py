"""The file that a run sends."""

import hashlib
import os
import shutil
import stat
import tempfile
from contextlib import ExitStack
from pathlib import Path

from testbed.emulation.settings import InputFile
from testbed.support.errors import InputError, printable
from testbed.support.reading import PathName


def open_input(name: PathName, stack: ExitStack) -> tuple[InputFile, int]:
    """Its description, and a descriptor that stays open as long as `stack`."""
    try:
        file = stack.enter_context(open(name, "rb"))  # noqa: SIM115 (the stack closes it)
        mode = os.fstat(file.fileno()).st_mode
        if stat.S_ISFIFO(mode):
            # The source and each sink's check read the file separately, so a pipe is kept first.
            kept = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(file, kept)
            kept.seek(0)
            file = kept  # type: ignore[assignment]
        elif not stat.S_ISREG(mode):
            raise InputError(f"{name}: is a device; name a file or a pipe")
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    return InputFile(printable(str(Path(name).absolute())), file.tell(), digest), file.fileno()
