"""The options that commands of every kind have."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from testbed.support import limits
from testbed.support.options import Option, as_written, headed, needs, path, switch, whole
from testbed.support.reading import PathName

_OVERWRITE = switch("Replace earlier output.", rules=[needs("out", "output", "export")])


@headed("Chance")
class SeedOptions(TypedDict, total=False):
    seed: Annotated[int | None, whole("N", "Seed of everything random. Default 0.", 0, limits.SEED)]


@headed("Output")
class FolderOptions(TypedDict, total=False):
    out: Annotated[PathName | None, path("DIR", "Keep the results and a report in this folder.")]
    overwrite: Annotated[bool, _OVERWRITE]


@headed("Output")
class FileOptions(TypedDict, total=False):
    output: Annotated[PathName | None, path("FILE", "Write this file.", short="-o")]
    overwrite: Annotated[bool, _OVERWRITE]


@headed("In place of a network")
class MatrixOptions(TypedDict, total=False):
    matrix: Annotated[
        PathName | Sequence[Sequence[object]] | None,
        Option(
            "F",
            "One sink's matrix, as '[[2, -z], [0, -z]]' or a file. Needs --ring.",
            as_written,
            rules=[needs("ring")],
        ),
    ]
