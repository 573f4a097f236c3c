"""The one display of progress, on standard error. In a log it is a line now and then."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from testbed.support.progress import watched_by

if TYPE_CHECKING:
    from rich.live import Live

# Shorter work is over before a bar could be read.
_SECONDS_BETWEEN_BARS = 0.5
_SECONDS_BETWEEN_LINES = 5
_BAR_WIDTH = 30


class ProgressDisplay:
    def __init__(self) -> None:
        self.status: Callable[[], Iterable[str]] | None = None
        """Gives the lines that stand in place of the bar of ticks, as those of live traffic do."""
        self._live: Live | None = None
        self._is_terminal, self._shown_at = sys.stderr.isatty(), time.monotonic()
        self._unit, self._begun_at = "", self._shown_at

    def update(self, unit: str, done: int, total: int) -> None:
        now = time.monotonic()
        if unit != self._unit:
            self._unit, self._begun_at = unit, now
        pause = _SECONDS_BETWEEN_BARS if self._is_terminal else _SECONDS_BETWEEN_LINES
        if now < self._shown_at + pause:
            return
        self._shown_at, count = now, f"{done:,}/{total:,} {unit}"
        status = self.status if unit == "ticks" else None
        if self._is_terminal:
            self._draw(status() if status else [self._bar(count, done / max(1, total))])
        elif not status:
            print(f"note: working: {count}", file=sys.stderr)

    def _bar(self, count: str, share: float) -> str:
        bar = ("━" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "·")
        spent = time.monotonic() - self._begun_at
        if not 0 < share < 1 or spent < _SECONDS_BETWEEN_BARS:
            return f"{bar} {count}"
        return f"{bar} {count}, {timedelta(seconds=round(spent / share - spent))} to go"

    def _draw(self, lines: Iterable[str]) -> None:
        # Imported late, as short work never needs it.
        from rich import console, live, text

        if self._live is None:
            terminal = console.Console(stderr=True)
            self._live = live.Live(
                console=terminal, transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._live.start()
        self._live.update(text.Text("\n".join(lines)), refresh=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()


@contextmanager
def showing_progress() -> Iterator[ProgressDisplay]:
    display = ProgressDisplay()
    try:
        with watched_by(display.update):
            yield display
    finally:
        display.close()
