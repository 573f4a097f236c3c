"""Real time. Tick t falls at start + t·pace on the clock of the source's host.

No node begins a tick early. A frame leaves as soon as it is computed and waits at the far end for
its tick, so transit counts toward an edge's delay and not on top of it.
"""

import trio

from testbed.transport.clock import ClockEstimate

_LONGEST_SLEEP = 0.1
_TIMER_RESOLUTION = 1e-7


class Pacer:
    def __init__(self, pace: float, clock: ClockEstimate | None = None) -> None:
        """`clock` estimates the source host's clock; None means that this host is the source's."""
        self.pace, self._clock = pace, clock
        self.start = float("inf")
        self.released = -1
        self.late_ticks: set[int] = set()
        """Ticks that some node here finished after the next was due."""
        self.missed_deadlines = 0
        """Ticks that this host was too busy even to begin before the next was due."""
        self._sleepers = trio.lowlevel.ParkingLot()

    def now(self) -> float:
        return trio.current_time() + (self._clock.offset if self._clock else 0.0)

    def clock_error(self) -> float:
        return self._clock.error(trio.current_time()) if self._clock else 0.0

    def is_past(self, tick: int) -> bool:
        return self.now() > self.start + tick * self.pace

    async def run(self, ticks: int) -> None:
        """One timer serves all the nodes of a host."""
        for tick in range(ticks):
            # Long waits are cut up, so that they follow the estimate of the clock as it changes.
            while (wait := self.start + tick * self.pace - self.now()) > _TIMER_RESOLUTION:
                await trio.sleep(min(wait, _LONGEST_SLEEP))
            self.missed_deadlines += self.is_past(tick + 1)
            self.released = tick
            self._sleepers.unpark_all()
            if not tick % 64:
                await trio.lowlevel.checkpoint()

    async def wait_for(self, tick: int) -> None:
        while tick > self.released:
            await self._sleepers.park()

    def note_finished(self, tick: int) -> None:
        if self.is_past(tick + 1):
            self.late_ticks.add(tick)
