"""Progress through work that comes in steps, such as the questions put to the solver."""

import sys
import time
from collections.abc import Callable
from functools import partial

from testbed.cli.terminal import ProgressBar, warn

_SECONDS_BETWEEN_LINES = 5


class StepProgress:
    """A bar for each step in turn. Where standard error is a log, a line now and then."""

    def __init__(self) -> None:
        self._unit, self._bar = "", ProgressBar("")
        self._last_line = time.monotonic()

    def of_step(self, unit: str) -> Callable[[int, int], None]:
        return partial(self._update, unit)

    def of_solver(self, wanted: str, share: float) -> None:
        """The bar is full when the effort allowed for the question would run out."""
        self._update(f"of the effort to find {wanted}", round(100 * share), 100)

    def _update(self, unit: str, done: int, total: int) -> None:
        if unit != self._unit:
            self.close()
            self._unit, self._bar = unit, ProgressBar(unit)
        self._bar.update(done, total)
        is_due = time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES
        if is_due and not sys.stderr.isatty():
            self._last_line = time.monotonic()
            warn(f"note: working: {done:,}/{total:,} {unit}")

    def close(self) -> None:
        self._bar.close()
