"""SIGTERM and SIGHUP, taken as Ctrl-C, so that a time limit or a lost login keeps the results."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# Windows has no SIGHUP.
ENDINGS = [signal.Signals[name] for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass
class _State:
    received: signal.Signals | None = None
    is_put_off: bool = False


_state = _State()


def interruption() -> str:
    """Why the work was cut short, given that a KeyboardInterrupt did it."""
    return f"interrupted by {_state.received.name if _state.received else 'Ctrl-C'}"


def received_signal() -> signal.Signals | None:
    """The one that has come within `ending_as_on_ctrl_c`, if any has."""
    return _state.received


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def ending_as_on_ctrl_c() -> Iterator[None]:
    """A signal that is ignored, as under nohup, or that the program handles, is left alone."""
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def interrupt(number: int, _: object) -> None:
        for descriptor in terminals:
            # Writing to a terminal that has hung up fails, and would cut the saving short.
            if not os.isatty(descriptor):
                discard_output(descriptor)
        # A dropped login and `timeout` both signal twice, and the second must not stop the saving.
        if _state.received is None:
            _state.received = signal.Signals(number)
            if not _state.is_put_off:
                raise KeyboardInterrupt

    taken = [n for n in ENDINGS if _is_main_thread() and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, interrupt)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if taken:
            _state.received = None


@contextmanager
def ending_put_off() -> Iterator[None]:
    """A signal that comes during the block takes effect after it."""
    if _state.received or not _is_main_thread():
        yield
        return
    _state.is_put_off = True
    try:
        yield
    finally:
        _state.is_put_off = False
    if _state.received:
        raise KeyboardInterrupt


def discard_output(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
