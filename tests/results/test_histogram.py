import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from testbed.results.latency import LatencyLog


@given(st.lists(st.integers(0, 10**8), min_size=1, max_size=500))
def test_quantiles_are_numpy_s_rounded_up_by_at_most_a_thousandth(microseconds):
    log = LatencyLog()
    for tick, sample in enumerate(microseconds):
        log.add(7 * tick, sample / 1e6)
    found = log.summary(None, 0.001, 0)
    exact = np.quantile(microseconds, [0.5, 0.9, 0.99], method="inverted_cdf") / 1000
    for ours, theirs in zip((found.p50, found.p90, found.p99), exact, strict=True):
        assert theirs <= ours <= 1.001 * theirs
    assert (found.min, found.max) == (min(microseconds) / 1000, max(microseconds) / 1000)
    assert len(log.profile(0.001).over_time) <= 200
