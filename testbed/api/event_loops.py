"""Awaiting work that is written for trio, whether the caller's loop is trio's or asyncio's."""

import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

import trio

Outcome = TypeVar("Outcome")


async def from_any_loop(work: Callable[[], Awaitable[Outcome]]) -> Outcome:
    try:
        trio.lowlevel.current_task()
    except RuntimeError:
        pass
    else:
        return await work()
    return await _from_asyncio(work)


async def _from_asyncio(work: Callable[[], Awaitable[Outcome]]) -> Outcome:
    """trio gets a thread of its own, and a cancellation is passed on to it."""
    # Imported late, as the command never needs it.
    import asyncio

    scope = trio.CancelScope()
    token: Future[trio.lowlevel.TrioToken] = Future()
    outcome: Future[Outcome] = Future()

    async def until_cancelled() -> Outcome:
        token.set_result(trio.lowlevel.current_trio_token())
        with scope:
            return await work()
        raise asyncio.CancelledError

    def serve() -> None:
        try:
            outcome.set_result(trio.run(until_cancelled))
        except BaseException as error:
            outcome.set_exception(error)

    def cancel(known: Future[trio.lowlevel.TrioToken]) -> None:
        with suppress(trio.RunFinishedError):
            known.result().run_sync_soon(scope.cancel)

    ended = asyncio.wrap_future(outcome)
    threading.Thread(target=serve, daemon=True).start()
    try:
        await asyncio.wait([ended])
    except asyncio.CancelledError:
        token.add_done_callback(cancel)
        # The caller may rely on sockets and agents being gone once this returns.
        await asyncio.gather(asyncio.shield(ended), return_exceptions=True)
        raise
    return ended.result()
