"""Refusing work that would not fit in this machine's memory."""

import os

from testbed.support.errors import InputError
from testbed.support.limits import RUN_BYTES


def check_memory(needed: int, what: str, remedy: str) -> None:
    allowed = min(RUN_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    if needed > allowed:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory, past the limit of "
            f"{allowed / 2**30:.1f} GiB; {remedy}"
        )
