from unittest import mock

import pytest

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
