"""A user's endless loop heeds no request to stop. A watcher makes it a mistake like any other."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from testbed.protocols.station import Station

_LOOK_EVERY = 0.05


class StillRunning(Exception):
    def __str__(self) -> str:
        return "the step did not end, and was stopped here"


@contextmanager
def breaking_steps(after: float, only_if: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Raise StillRunning in a protocol's step that has held this thread for so many seconds."""
    thread, is_over = threading.get_ident(), threading.Event()

    def watch() -> None:
        # Looks are counted, not timed, so that a pause of the whole process is no step's fault.
        seen, looks, most_looks = None, 0, after / _LOOK_EVERY
        while not is_over.wait(_LOOK_EVERY):
            step = _step_under_way(thread) if only_if() else None
            seen, looks = step, looks + 1 if step and step is seen else 0
            if looks > most_looks:
                arguments = ctypes.c_ulong(thread), ctypes.py_object(StillRunning)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(*arguments)
                # The run is over, and other nodes may well have the same loop.
                looks = most_looks = 0

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _step_under_way(thread: int) -> FrameType | None:
    frame = sys._current_frames().get(thread)
    while frame and frame.f_code is not Station.step.__code__:
        frame = frame.f_back
    return frame
