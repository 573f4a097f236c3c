"""Real time. Tick t falls at start + t·pace on the clock of the source's host.

No node begins a tick early. A frame leaves as soon as it is computed and waits at the far end for
its tick, so transit counts toward an edge's delay and not on top of it.
"""

import socket
from collections.abc import Awaitable, Callable
from functools import partial

import trio

from testbed.emulation.timer import Timer, let_others_finish
from testbed.transport.clock import ClockEstimate

RESOLUTION = 1e-7
# Long waits are cut up, so that they follow the estimate of the clock as it changes.
_LONGEST_SLEEP = 0.1
_SPINNING_PACE = 0.002


class Pacer:
    def __init__(self, pace: float) -> None:
        self.pace, self._timer = pace, Timer(may_spin=pace <= _SPINNING_PACE)
        self.let_others_finish = partial(let_others_finish, _LONGEST_SLEEP)
        self.clock: ClockEstimate | None = None
        """Of the source's host, unless that is this one."""
        self.start = float("inf")
        self.released = -1
        self.watched: set[socket.socket] = set()
        """Sockets whose datagrams must not wait for the next tick to be read."""
        self.cutoffs: dict[float, Callable[[int], Awaitable[None]]] = {}
        """What to call with each tick, by the share of it that has passed, in rising order."""
        self.has_held_frames = False
        """Whether any channel here has ever been given a lateness."""
        self.late_ticks: set[int] = set()
        """Ticks that some node here finished after the next was due."""
        self.missed_deadlines = 0
        """Ticks that this host was too busy even to begin before the next was due."""
        self.longest_lag = 0.0
        self.longest_pause = 0.0
        """The most by which this host fell behind from one tick to the next."""
        # Every node sleeps here at every tick, and trio's ParkingLot takes twice as long.
        self._sleepers: list[trio.lowlevel.Task] = []
        self._local_time: Callable[[], float] = trio.current_time

    def on_schedule(self, local_time: float) -> float:
        """A time of this host's clock, on the schedule's."""
        return local_time + self.clock.offset if self.clock else local_time

    def now(self) -> float:
        return self._local_time() + self.clock.offset if self.clock else self._local_time()

    def due(self, tick: float) -> float:
        return self.start + tick * self.pace

    def clock_error(self) -> float:
        return self.clock.error(trio.current_time()) if self.clock else 0.0

    def is_past(self, tick: int) -> bool:
        return self.now() > self.start + tick * self.pace

    async def run(self, ticks: int) -> None:
        """One timer serves all the nodes of a host."""
        # It is read some thirty times in a tick, and this way skips two calls.
        self._local_time = trio.lowlevel.current_clock().current_time
        at_start = self.cutoffs.get(0.0)
        within = [(share, cut_off) for share, cut_off in self.cutoffs.items() if share]
        lag = 0.0
        for tick in range(ticks):
            await self._sleep_until(tick)
            if at_start:
                await at_start(tick)
            lag_before, lag = lag, self.now() - self.due(tick)
            self.longest_pause = max(self.longest_pause, lag - lag_before)
            self.missed_deadlines += lag > self.pace
            self.longest_lag = max(self.longest_lag, lag)
            self.released = tick
            while self._sleepers:
                trio.lowlevel.reschedule(self._sleepers.pop())
            for share, cut_off in within:
                await self._sleep_until(tick + share)
                await cut_off(tick)
            if lag > self.pace:
                # Releasing ticks faster than the nodes do them would hide how far behind they are.
                await self.let_others_finish()

    async def _sleep_until(self, tick: float) -> None:
        while (wait := self.due(tick) - self.now()) > RESOLUTION:
            await self._timer.sleep_at_most(min(wait, _LONGEST_SLEEP), self.watched)

    async def wait_for(self, tick: int) -> None:
        task = trio.lowlevel.current_task()

        def abort(_: object) -> trio.lowlevel.Abort:
            self._sleepers.remove(task)
            return trio.lowlevel.Abort.SUCCEEDED

        while tick > self.released:
            self._sleepers.append(task)
            await trio.lowlevel.wait_task_rescheduled(abort)

    def note_finished(self, tick: int) -> None:
        if self.is_past(tick + 1):
            self.late_ticks.add(tick)
