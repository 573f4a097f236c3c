"""Reading an open file in parts, from several places at once."""

import os
from collections.abc import Iterator

CHUNK_BYTES = 2**16


def read_chunks(descriptor: int, size: int) -> Iterator[bytes]:
    """The first `size` bytes of a file, from a position that no other reader moves."""
    for offset in range(0, size, CHUNK_BYTES):
        yield os.pread(descriptor, min(CHUNK_BYTES, size - offset), offset)
