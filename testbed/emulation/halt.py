"""How a run ends early without losing what it measured."""

from collections.abc import Callable

import trio

from testbed.support.signals import interruption


class Halt:
    def __init__(self, can_wind_down: Callable[[], bool]) -> None:
        """In a run that can wind down, the first interruption is only its signal to do so."""
        self.reason: str | None = None
        self.is_winding_down = self.is_interrupted = False
        self._can_wind_down = can_wind_down

    def interrupt(self) -> None:
        """Any thread, and a signal's handler, may call this."""
        if self.is_winding_down or not self._can_wind_down():
            self.is_interrupted = True
        else:
            self.is_winding_down = True

    def request(self, reason: str | None) -> None:
        """The first reason stands; later ones are usually its consequences."""
        if self.reason is None:
            self.reason = interruption() if self.is_interrupted else reason

    @property
    def is_requested(self) -> bool:
        self.request(None)
        return self.reason is not None

    async def cancel_on_request(self, scope: trio.CancelScope) -> None:
        while not self.is_requested:
            await trio.sleep(0.05)
        scope.cancel()
