"""How many datagrams the system threw away because a socket was not read in time."""

import socket
import struct
import sys
from contextlib import suppress

# Linux's SO_MEMINFO, which Python does not name. Its ninth counter is the drops.
_MEMORY_INFO = 55
_DROPS = struct.Struct("32xI")


def overflow_count(udp: socket.socket) -> int:
    """Other systems do not tell, and get 0."""
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            return int(*_DROPS.unpack(udp.getsockopt(socket.SOL_SOCKET, _MEMORY_INFO, _DROPS.size)))
    return 0
