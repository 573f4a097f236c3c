import itertools
import random
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.transport.clock import DRIFT, ClockEstimate
from testbed.transport.faults import NO_FAULTS, Impairment
from tests.helpers import parsed


def fates(count=40_000, **settings):
    given = parsed(transport="udp", **settings)
    faults = NO_FAULTS.changed({name: given.get(name) for name in settings})
    impairment = Impairment(faults, random.Random(1), {})
    return [impairment.apply(b"data", tick / 1000) for tick in range(count)]


@pytest.mark.parametrize(("burst", "length"), [("none", 1.25), (6, 6)])
def test_loss_has_its_rate_and_its_bursts(burst, length):
    lost = [not copies for copies in fates(loss="20%", burst=burst)]
    assert mean(lost) == pytest.approx(0.2, abs=0.02)
    runs = [len(list(run)) for is_lost, run in itertools.groupby(lost) if is_lost]
    assert mean(runs) == pytest.approx(length, rel=0.08)


def test_other_faults_have_their_rates():
    assert mean(map(len, fates(duplicate=0.1))) == pytest.approx(1.1, abs=0.01)
    assert mean(data != b"data" for [(_, data)] in fates(corrupt=0.3)) == pytest.approx(
        0.3, abs=0.01
    )
    assert mean(delay > 0 for [(delay, _)] in fates(reorder=0.3)) == pytest.approx(0.3, abs=0.01)
    assert mean(delay for [(delay, _)] in fates(jitter="10ms")) == pytest.approx(0.005, rel=0.02)


def test_an_outage_has_its_time():
    assert [k for k, copies in enumerate(fates(3000, outage="1s+500ms")) if not copies] == [
        *range(1000, 1500)
    ]


@given(
    st.floats(-1e5, 1e5),
    st.floats(-DRIFT / 2, DRIFT / 2),
    st.lists(st.tuples(st.floats(0, 0.3), st.floats(0, 0.3), st.floats(0, 20)), min_size=1),
)
def test_the_clock_error_bound_holds_on_asymmetric_paths_with_drift(offset, drift, exchanges):
    estimate, now = ClockEstimate(), 0.0
    for there, back, pause in exchanges:
        estimate.sample(now, (now + there) * (1 + drift) + offset, now + there + back)
        now += there + back + pause
        assert abs(estimate.offset - (offset + drift * now)) <= estimate.error(now) + 1e-9


def test_a_clock_that_jumps_is_followed():
    estimate = ClockEstimate()
    estimate.sample(0, 5.0005, 0.001)
    estimate.sample(1, 9.005, 1.01)
    assert estimate.offset == pytest.approx(8)
