"""Where trials run: a pool of local processes, or a Dask cluster. Both give ordinary futures."""

import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from testbed.support.errors import InputError, note

_CONNECT_SECONDS = 10


class Workers(Protocol):
    executor: Executor
    lost_worker: type[Exception]
    """What a future raises if its worker died."""

    def count(self) -> int: ...

    def recover(self) -> None:
        """Make `executor` usable again after a lost worker."""

    def close(self) -> None: ...


def _serve_until_parent_ends() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent

    def watch() -> None:
        parent.join()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


class LocalWorkers:
    lost_worker: type[Exception] = BrokenProcessPool

    def __init__(self, count: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._count = count or cores or 1
        self._others = set(multiprocessing.active_children())
        self.executor = self._new_pool()

    def _new_pool(self) -> Executor:
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._count, context, _serve_until_parent_ends)

    def count(self) -> int:
        return self._count

    def recover(self) -> None:
        self.close()
        self.executor = self._new_pool()

    def close(self) -> None:
        # A worker in the middle of a long trial would hold up Ctrl-C.
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.kill()
        self.executor.shutdown(cancel_futures=True)


class DaskWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask, the `sweep` extra of dvr-testbed") from None
        # Dask logs tracebacks for failures that the sweep reports in a line.
        for name in list(logging.root.manager.loggerDict):
            if name.partition(".")[0] in ("distributed", "tornado"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
        connect: Any = distributed.Client
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        self.executor: Executor = self._client.get_executor(pure=False)
        self.lost_worker: type[Exception] = distributed.KilledWorker
        if not self._client.nthreads():
            note(f"the scheduler at {address} has no workers yet; the sweep waits for one")

    def count(self) -> int:
        return max(1, int(sum(self._client.nthreads().values())))

    def recover(self) -> None:
        """Dask replaces and reassigns by itself."""

    def close(self) -> None:
        self._client.close()
