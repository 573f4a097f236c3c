"""Keeps the workers supplied with batches of tasks, and records what comes back."""

import itertools
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from testbed.support.errors import InputError, printable
from testbed.trials.workers import Workers, WorkersFailed

# Long enough that sending a batch costs little, short enough that little is lost with it.
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500
_RECOUNT_SECONDS = 2
# A wait ends this often, in case Ctrl-C landed on another thread.
_LOOK_SECONDS = 0.2
_DEATHS_TO_FAIL = 2
_DEATHS_TO_GIVE_UP = 12

Task = TypeVar("Task", bound=Hashable)
Answer = TypeVar("Answer")
_Batch: TypeAlias = Future[tuple[list[Answer], float]]


@dataclass(frozen=True)
class Work(Generic[Task, Answer]):
    run: Callable[[Any, list[Task]], tuple[list[Answer], float]]
    """Runs in a worker, on a context and a batch. Gives the answers and the seconds they took."""
    key: Callable[[Task], object]
    """Neighbours with equal keys may share a batch, so they should take about equally long."""
    context: Callable[[Task], object]
    """What is sent along with a batch, given its first task."""
    failure: Callable[[Task, str], Answer]
    """The answer to record for a task that kills its workers, given the reason."""


class Dispatcher(Generic[Task, Answer]):
    def __init__(
        self,
        work: Work[Task, Answer],
        tasks: Iterable[Task],
        workers: Workers,
        record: Callable[[list[Answer]], None],
    ) -> None:
        self._work, self._workers, self._record = work, workers, record
        self._batches = self._in_batches(tasks)
        self._running: dict[_Batch[Answer], list[Task]] = {}
        # Tasks that were running when a worker died. They rerun alone, to find any that kills.
        self._suspects: deque[list[Task]] = deque()
        self._deaths = Counter[Task]()
        self._deaths_in_a_row = 0
        self._size = 1
        self._counted_at, self._width = -float("inf"), 1

    def run(self) -> None:
        while True:
            self._recount()
            if self._suspects:
                self._run_suspect(self._suspects.popleft())
                continue
            while len(self._running) < self._width and (batch := next(self._batches, None)):
                self._running[self._submit(batch)] = batch
            if not self._running:
                return
            if self._collect(wait(self._running, _LOOK_SECONDS, FIRST_COMPLETED).done):
                self._collect(self._wait_for_all(self._running))
                self._workers.recover()

    def _recount(self) -> None:
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            try:
                self._counted_at, self._width = time.monotonic(), 2 * self._workers.count()
            except Exception as error:
                raise WorkersFailed(_describe(error)) from None

    def _wait_for_all(self, futures: Collection[_Batch[Answer]]) -> set[_Batch[Answer]]:
        # With no worker left they would never end, and only counting the workers shows that.
        while wait(futures, _LOOK_SECONDS).not_done:
            self._recount()
        return set(futures)

    def _in_batches(self, tasks: Iterable[Task]) -> Iterator[list[Task]]:
        for _, alike in itertools.groupby(tasks, self._work.key):
            # These may take a thousand times as long as those before.
            self._size = 1
            while batch := list(itertools.islice(alike, self._size)):
                yield batch

    def _submit(self, batch: list[Task]) -> _Batch[Answer]:
        context = self._work.context(batch[0])
        try:
            return self._workers.executor.submit(self._work.run, context, batch)
        except Exception as error:
            refused: _Batch[Answer] = Future()
            refused.set_exception(error)
            return refused

    def _take(self, future: _Batch[Answer]) -> bool:
        """Record a finished batch. False if its worker died."""
        try:
            answers, seconds = future.result()
        except self._workers.lost_worker:
            return False
        except (Exception, CancelledError) as error:
            raise WorkersFailed(_describe(error)) from None
        self._record(answers)
        self._deaths_in_a_row = 0
        fitting = int(len(answers) * _BATCH_SECONDS / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 2 * self._size, _LARGEST_BATCH))
        return True

    def _collect(self, finished: set[_Batch[Answer]]) -> bool:
        """Whether any worker died."""
        for future in finished:
            batch = self._running.pop(future)
            if not self._take(future):
                self._suspects.append(batch)
        return bool(self._suspects)

    def _run_suspect(self, batch: list[Task]) -> None:
        (future,) = self._wait_for_all([self._submit(batch)])
        if self._take(future):
            return
        self._workers.recover()
        self._deaths_in_a_row += 1
        if self._deaths_in_a_row > _DEATHS_TO_GIVE_UP:
            raise WorkersFailed("the workers keep dying")
        if len(batch) > 1:
            self._suspects.extendleft([batch[len(batch) // 2 :], batch[: len(batch) // 2]])
            return
        self._deaths[batch[0]] += 1
        if self._deaths[batch[0]] < _DEATHS_TO_FAIL:
            self._suspects.append(batch)
        else:
            self._record([self._work.failure(batch[0], "its worker died, twice")])


def reason_for(error: Exception) -> str:
    """Why one task failed, in a line."""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return printable(f"{kind}{error}"[:500])


def _describe(error: BaseException) -> str:
    if isinstance(error, WorkersFailed | ImportError):
        return str(error)
    if isinstance(error, CancelledError):
        return "the scheduler was lost, or it cancelled the work"
    first_line = str(error).partition("\n")[0][:300]
    return f"the workers failed: {type(error).__name__}: {first_line}"
