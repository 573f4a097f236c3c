"""The workers and their dispatcher, on tasks that have nothing to do with sweeps."""

import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

from testbed.trials.dispatch import Dispatcher, Work
from testbed.trials.workers import LocalWorkers
from tests.helpers import wait_until
from tests.hosts.support import is_running


def dispatch(run, words):
    work = Work(run, key=len, context=len, failure=lambda word, reason: f"{word}: {reason}")
    batches = []
    with ThreadPoolExecutor(1) as executor:
        workers = SimpleNamespace(
            executor=executor, lost_worker=ChildProcessError, count=lambda: 1, recover=lambda: None
        )
        Dispatcher(work, words, workers, batches.append).run()
    return batches


def test_each_task_runs_once_in_a_batch_of_its_own_kind_with_that_kinds_context():
    words = [str(number) for number in range(1500)]
    batches = dispatch(lambda length, batch: ([(length, word) for word in batch], 0.0), words)
    answers = [answer for batch in batches for answer in batch]
    assert sorted(answers) == [(len(word), word) for word in words]
    assert len(batches) < len(words) / 10


def test_a_task_that_kills_its_worker_costs_only_itself():
    def run(_, batch):
        if "77" in batch:
            raise ChildProcessError
        return batch, 0.0

    words = [str(number) for number in range(10, 100)]
    answers = sorted(answer for batch in dispatch(run, words) for answer in batch)
    assert answers == [word.replace("77", "77: its worker died, twice") for word in words]


def test_a_pool_ends_its_own_busy_workers_and_no_other_process():
    callers = multiprocessing.get_context("spawn").Process(target=time.sleep, args=[60])
    with closing(LocalWorkers(1)) as workers:
        callers.start()
        try:
            for end in (workers.recover, workers.close):
                worker = workers.executor.submit(os.getpid).result()
                busy = workers.executor.submit(time.sleep, 60)
                wait_until(busy.running)
                end()
                assert isinstance(busy.exception(), workers.lost_worker)
                assert not is_running(worker)
                assert callers.is_alive()
        finally:
            callers.kill()
            callers.join()
