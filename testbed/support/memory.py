"""Refusing work that would not fit in this machine's memory."""

from testbed.support.errors import InputError
from testbed.support.limits import RUN_BYTES

# Any machine has this much to spare, and small runs start sooner without asking it.
_SURELY_FREE = 2**26


def check_memory(needed: int, what: str, remedy: str) -> None:
    if needed <= _SURELY_FREE:
        return
    import psutil

    allowed = min(RUN_BYTES, psutil.virtual_memory().total // 2)
    if needed > allowed:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory, past the limit of "
            f"{allowed / 2**30:.1f} GiB; {remedy}"
        )
