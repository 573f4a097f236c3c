"""Paths as users write them."""

import os
from pathlib import Path
from typing import TypeVar

Written = TypeVar("Written")


def with_home(written: Written) -> Written | str:
    """A path's leading ~ becomes the home folder, as in a shell. Anything else is left as it is."""
    text = str(written) if isinstance(written, str | Path) else ""
    return os.path.expanduser(text) if text.startswith("~") else written


def user_path(written: str | os.PathLike[str]) -> Path:
    return Path(with_home(written))
