"""Reading an open file in parts, from several places at once."""

import os
import threading
from collections.abc import Iterator

CHUNK_BYTES = 2**16

# Readers share the file's one position, since Windows has no pread.
_positioning = threading.Lock()


def read_chunks(descriptor: int, size: int) -> Iterator[bytes]:
    """The first `size` bytes of a file, whatever other readers do in between."""
    for offset in range(0, size, CHUNK_BYTES):
        with _positioning:
            os.lseek(descriptor, offset, os.SEEK_SET)
            chunk = os.read(descriptor, min(CHUNK_BYTES, size - offset))
        yield chunk
