from unittest import mock

import pytest
import trio

from testbed.emulation import timer


class Clocks:
    """Time passes only when the spinning thread gives way, and part of it is the thread's own."""

    def __init__(self, own_share):
        self._now, self._own_share = 0.0, own_share

    def give_way(self):
        self._now += 1e-4

    def perf_counter(self):
        return self._now

    def thread_time(self):
        return self._now * self._own_share


@pytest.mark.parametrize(("own_share", "mostly_naps"), [(0.9, False), (0.1, True)])
async def test_spinning_stops_when_others_want_the_core(own_share, mostly_naps):
    clocks, waiter, nap = Clocks(own_share), timer.Timer(may_spin=True), mock.Mock()
    with mock.patch.multiple(timer, time=clocks, _give_way=clocks.give_way, _nap=nap):
        for _ in range(400):
            await waiter.sleep_at_most(0.002, watched=())
    assert nap.call_count > 200 if mostly_naps else not nap.called


async def test_waiters_outlast_a_chain_of_tasks_but_not_each_other(mock_clock):
    events, seen = [trio.Event() for _ in range(50)], []

    async def pass_on(k):
        await events[k - 1].wait()
        events[k].set()

    async def wait():
        seen.append((await timer.let_others_finish(1), events[-1].is_set()))

    async with trio.open_nursery() as nursery:
        for k in range(1, len(events)):
            nursery.start_soon(pass_on, k)
        nursery.start_soon(wait)
        nursery.start_soon(wait)
        events[0].set()
    assert seen == [(True, True)] * 2


async def test_patience_with_a_busy_task_runs_out(mock_clock):
    async def keep_busy():
        for _ in range(20):
            mock_clock.jump(0.1)
            await trio.lowlevel.checkpoint()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(keep_busy)
        assert not await timer.let_others_finish(1)
