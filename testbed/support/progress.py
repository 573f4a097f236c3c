"""How long work tells where it stands, and learns that it must stop.

The watcher is ambient, so that no function between the command and the loop has to pass it on.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Watcher: TypeAlias = Callable[[str, int, int], None]
"""Takes what is being counted, such as "ticks", how many are done, and their total."""

_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


def advance(unit: str, done: int, total: int) -> None:
    """Long work calls this several times a second. A watcher may raise, which ends the work."""
    for watcher in _watchers.get():
        watcher(unit, done, total)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)
