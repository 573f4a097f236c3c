"""How long work tells where it stands, and learns that it must stop.

The watcher is ambient, so that no function between the command and the loop has to pass it on.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
Watcher: TypeAlias = Callable[[str, int, int], None]
"""Takes what is being counted, such as "ticks", how many are done, and their total."""
Counter: TypeAlias = Callable[[int, int], None]
"""A watcher of one kind of thing."""

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


def advance(unit: str, done: int, total: int) -> None:
    """Long work calls this several times a second. A watcher may raise, which ends the work."""
    for watcher in _watchers.get():
        watcher(unit, done, total)


def counting(items: Iterable[Item], unit: str, total: int) -> Iterator[Item]:
    for done, item in enumerate(items):
        advance(unit, done, total)
        yield item


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


def counted_by(counter: Counter | None, wanted: str) -> AbstractContextManager[None]:
    def watch(unit: str, done: int, total: int) -> None:
        if counter and unit == wanted:
            counter(done, total)

    return watched_by(watch)


def announce(line: str) -> bool:
    """For what a person at a terminal should read at once. False if nobody listens."""
    if listener := _listener.get():
        listener(line)
    return listener is not None


@contextmanager
def heard_by(listener: Callable[[str], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
