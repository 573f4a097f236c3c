"""Keeps the workers supplied with batches of trials, and records what comes back."""

import itertools
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait

from testbed.sweep.grid import Trial
from testbed.sweep.trial import Job, Outcome, run_batch
from testbed.sweep.workers import Workers, WorkersFailed

# Long enough that sending a batch costs little, short enough that little is lost with it.
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500
_RECOUNT_SECONDS = 2
# A wait ends this often, in case Ctrl-C landed on another thread.
_LOOK_SECONDS = 0.2
_DEATHS_TO_FAIL = 2
_DEATHS_TO_GIVE_UP = 12

_Batch = Future[tuple[list[Outcome], float]]


class Dispatcher:
    def __init__(
        self,
        job: Job,
        trials: Iterator[Trial],
        workers: Workers,
        record: Callable[[list[Outcome]], None],
    ) -> None:
        self._job, self._trials, self._workers, self._record = job, trials, workers, record
        self._running: dict[_Batch, list[Trial]] = {}
        # Trials that were running when a worker died. They rerun alone, to find any that kills.
        self._suspects: deque[list[Trial]] = deque()
        self._deaths = Counter[Trial]()
        self._deaths_in_a_row = 0
        self._size = 1
        self._counted_at, self._width = -float("inf"), 1

    def run(self) -> None:
        while True:
            self._recount()
            if self._suspects:
                self._run_suspect(self._suspects.popleft())
                continue
            while len(self._running) < self._width and (batch := self._next_batch()):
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

    def _wait_for_all(self, futures: Collection[_Batch]) -> set[_Batch]:
        # With no worker left they would never end, and only counting the workers shows that.
        while wait(futures, _LOOK_SECONDS).not_done:
            self._recount()
        return set(futures)

    def _next_batch(self) -> list[Trial]:
        """Of one cell only, since the next may take a thousand times as long."""
        first = next(self._trials, None)
        if first is None:
            return []
        batch = [first]
        for trial in itertools.islice(self._trials, self._size - 1):
            if trial.cell != first.cell:
                self._trials, self._size = itertools.chain([trial], self._trials), 1
                break
            batch.append(trial)
        return batch

    def _submit(self, batch: list[Trial]) -> _Batch:
        job = self._job.only_for(batch[0].cell[0])
        try:
            return self._workers.executor.submit(run_batch, job, batch)
        except Exception as error:
            refused: _Batch = Future()
            refused.set_exception(error)
            return refused

    def _take(self, future: _Batch) -> bool:
        """Record a finished batch. False if its worker died."""
        try:
            outcomes, seconds = future.result()
        except self._workers.lost_worker:
            return False
        except (Exception, CancelledError) as error:
            raise WorkersFailed(_describe(error)) from None
        self._record(outcomes)
        self._deaths_in_a_row = 0
        fitting = int(len(outcomes) * _BATCH_SECONDS / max(seconds, 1e-6))
        self._size = max(1, min(fitting, 2 * self._size, _LARGEST_BATCH))
        return True

    def _collect(self, finished: set[_Batch]) -> bool:
        """Whether any worker died."""
        for future in finished:
            batch = self._running.pop(future)
            if not self._take(future):
                self._suspects.append(batch)
        return bool(self._suspects)

    def _run_suspect(self, batch: list[Trial]) -> None:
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
            self._record([Outcome(batch[0], "failed", reason="its worker died, twice")])


def _describe(error: BaseException) -> str:
    if isinstance(error, WorkersFailed | ImportError):
        return str(error)
    if isinstance(error, CancelledError):
        return "the scheduler was lost, or it cancelled the work"
    first_line = str(error).partition("\n")[0][:300]
    return f"the workers failed: {type(error).__name__}: {first_line}"
