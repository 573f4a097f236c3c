import itertools
from unittest import mock

import pytest

from testbed.emulation import timer


@pytest.mark.parametrize(("share_of_the_core", "ends_in_naps"), [(1.0, False), (0.5, True)])
async def test_spinning_stops_when_others_want_the_core(share_of_the_core, ends_in_naps):
    wall = itertools.count(step=1e-4)
    clocks = mock.Mock(
        perf_counter=lambda: next(wall), thread_time=lambda: next(wall) * share_of_the_core
    )
    waiter = timer.Timer(may_spin=True)
    with mock.patch.object(timer, "time", clocks), mock.patch.object(timer, "_nap") as nap:
        for _ in range(300):
            await waiter.sleep_at_most(0.002, watched=())
    assert nap.called == ends_in_naps
