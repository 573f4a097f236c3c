"""Sleeping to within a tenth of a millisecond.

trio's timers rest on epoll, which counts whole milliseconds and rounds up. So the last stretch of
a wait blocks the thread itself, but only while no other task has anything to do.

A core that sleeps wakes late and with cold caches, which the shortest ticks cannot afford. So there
the wait may spin instead, for as long as nothing else wants the core.
"""

import os
import select
import socket
import time
from collections.abc import Collection

import trio

# What a trio timer may overshoot by on a quiet machine.
_LAST_STRETCH = 0.0025
# Spinning stops once others have taken more than this share of it, and these seconds besides.
_SHARE_TAKEN = 0.3
_SECONDS_TAKEN = 0.1
# The share of a nap that is earned back, so that one busy spell does not end spinning for good.
_SHARE_REGAINED = 0.01
_give_way = getattr(os, "sched_yield", lambda: None)


class _Lookout(trio.abc.Instrument):
    """Looks ahead at each pass of the scheduler, since a task cannot see the rest of its own."""

    waiters = 0
    is_idle = False

    def after_io_wait(self, timeout: float) -> None:
        if self.waiters:
            seen = trio.lowlevel.current_statistics()
            self.is_idle = seen.tasks_runnable <= self.waiters and seen.seconds_to_next_deadline > 0


_lookout = trio.lowlevel.RunVar[_Lookout | None]("lookout", None)


async def let_others_finish(patience: float) -> bool:
    """Wait until every other task is blocked. False if they were still busy after `patience`."""
    if not (lookout := _lookout.get()):
        _lookout.set(lookout := _Lookout())
        trio.lowlevel.add_instrument(lookout)
    end = trio.current_time() + patience
    lookout.waiters += 1
    try:
        while True:
            await trio.lowlevel.checkpoint()
            if lookout.is_idle or trio.current_time() >= end:
                return lookout.is_idle
    finally:
        lookout.waiters -= 1


class Timer:
    def __init__(self, may_spin: bool) -> None:
        self._may_spin = may_spin
        self._patience = _SECONDS_TAKEN
        """How much more of its spinning this thread may lose to others."""

    async def sleep_at_most(self, seconds: float, watched: Collection[socket.socket]) -> None:
        """This may return early, as it does when a datagram comes to a watched socket."""
        end = trio.current_time() + seconds
        # A simulated clock stands still while the thread blocks.
        is_simulated = trio.lowlevel.current_clock().deadline_to_sleep_time(end) > 2 * seconds
        if is_simulated:
            await trio.sleep_until(end)
        elif seconds > 1.2 * _LAST_STRETCH:
            await trio.sleep_until(end - _LAST_STRETCH)
        elif await let_others_finish(seconds):
            next_timer = trio.lowlevel.current_statistics().seconds_to_next_deadline
            wait = max(0.0, min(end - trio.current_time(), next_timer))
            if self._may_spin and self._patience > 0:
                self._spin(wait, watched)
            else:
                _nap(wait, watched)
                self._patience += _SHARE_REGAINED * wait

    def _spin(self, seconds: float, watched: Collection[socket.socket]) -> None:
        started, used = time.perf_counter(), time.thread_time()
        while time.perf_counter() - started < seconds and not (watched and _nap(0, watched)):
            _give_way()
        spun = time.perf_counter() - started
        taken = spun - (time.thread_time() - used)
        self._patience = min(_SECONDS_TAKEN, self._patience + _SHARE_TAKEN * spun) - taken


def _nap(seconds: float, watched: Collection[socket.socket]) -> bool:
    """Whether a datagram may be waiting."""
    if not watched:
        time.sleep(seconds)
        return False
    try:
        return bool(select.select(watched, [], [], seconds)[0])
    except ValueError:
        # select takes no descriptor above 1,023. Short naps leave the sockets to trio.
        time.sleep(min(seconds, 1e-4))
        return True
