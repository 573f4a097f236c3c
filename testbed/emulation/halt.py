"""How a run ends early without losing what it measured."""

import threading

import trio

from testbed.support.signals import interruption


class Halt:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.interrupted = threading.Event()
        """Set from any thread to stop the run."""

    def request(self, reason: str | None) -> None:
        """The first reason stands; later ones are usually its consequences."""
        if self.reason is None:
            self.reason = interruption() if self.interrupted.is_set() else reason

    @property
    def is_requested(self) -> bool:
        self.request(None)
        return self.reason is not None

    async def cancel_on_request(self, scope: trio.CancelScope) -> None:
        while not self.is_requested:
            await trio.sleep(0.05)
        scope.cancel()
