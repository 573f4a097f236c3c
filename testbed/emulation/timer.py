"""Sleeping to within a tenth of a millisecond.

trio's timers rest on epoll, which counts whole milliseconds and rounds up. So the last stretch of
a wait blocks the thread itself, but only while no other task has anything to do.

A core that sleeps wakes late and with cold caches, which the shortest ticks cannot afford. So there
the wait may spin instead, for as long as nothing else wants the core.
"""

import select
import socket
import time
from collections.abc import Collection

import trio
from trio.testing import MockClock, wait_all_tasks_blocked

# What a trio timer may overshoot by on a quiet machine.
_LAST_STRETCH = 0.0025
# Spinning ends for good once others have taken more than this share of it, and these seconds.
_SHARE_TAKEN = 0.05
_SECONDS_TAKEN = 0.02


async def let_others_finish(patience: float) -> bool:
    """Wait until every other task is blocked. False if they were still busy after `patience`."""
    with trio.move_on_after(patience):
        await wait_all_tasks_blocked()
        return True
    return False


class Timer:
    def __init__(self, may_spin: bool) -> None:
        self._patience = _SECONDS_TAKEN if may_spin else 0.0
        """How much more of its spinning this thread may lose to others."""

    async def sleep_at_most(self, seconds: float, watched: Collection[socket.socket]) -> None:
        """This may return early, as it does when a datagram comes to a watched socket."""
        end = trio.current_time() + seconds
        if isinstance(trio.lowlevel.current_clock(), MockClock):
            await trio.sleep_until(end)
        elif seconds > 1.2 * _LAST_STRETCH:
            await trio.sleep_until(end - _LAST_STRETCH)
        elif await let_others_finish(seconds):
            next_timer = trio.lowlevel.current_statistics().seconds_to_next_deadline
            wait = max(0.0, min(end - trio.current_time(), next_timer))
            if self._patience > 0 and not watched:
                self._spin(wait)
            else:
                _nap(wait, watched)

    def _spin(self, seconds: float) -> None:
        started, used = time.perf_counter(), time.thread_time()
        while (spun := time.perf_counter() - started) < seconds:
            pass
        taken = spun - (time.thread_time() - used)
        self._patience = min(_SECONDS_TAKEN, self._patience + _SHARE_TAKEN * spun) - taken


def _nap(seconds: float, watched: Collection[socket.socket]) -> None:
    try:
        if watched:
            select.select(watched, [], [], seconds)
            return
    except ValueError:
        # select takes no descriptor above 1,023. Short naps leave the sockets to trio.
        seconds = min(seconds, 1e-4)
    time.sleep(seconds)
