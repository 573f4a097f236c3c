"""Refusing work that would not fit in this machine's memory."""

import psutil

from testbed.support.errors import InputError
from testbed.support.limits import RUN_BYTES


def check_memory(needed: int, what: str, remedy: str) -> None:
    allowed = min(RUN_BYTES, psutil.virtual_memory().total // 2)
    if needed > allowed:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory, past the limit of "
            f"{allowed / 2**30:.1f} GiB; {remedy}"
        )
