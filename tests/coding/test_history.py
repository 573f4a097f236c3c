import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from testbed.algebra.kernels import kernel_for
from testbed.algebra.ring_names import parse_ring
from testbed.coding.history import History, SlidingProduct


@given(
    step=st.integers(1, 3),
    length=st.sampled_from([200, 301, math.inf]),
    growth=st.lists(st.sampled_from([0, 1, 3, 3, 40]), min_size=30, max_size=30),
    seed=st.integers(0, 2**32),
)
def test_reading_the_past_for_several_ticks_changes_no_sum(step, length, growth, seed):
    kernel, generator = kernel_for.__wrapped__(parse_ring("GF(2^8)")), np.random.default_rng(seed)
    kernel.ticks_at_once = 12
    stream = generator.integers(256, size=(300, 1401), dtype=np.uint8)
    taps, start, used = generator.integers(256, size=(2, 300), dtype=np.uint8), 100, 190
    past, product = History(stream[start:], length), SlidingProduct(kernel, step)
    for more in growth:
        start -= step
        past.push(stream[start : start + step])
        used = min(used + more, len(past.rows))
        assert product.pays_for(past.rows[:used])
        sums = product(taps[:, :used], past.rows[:used])
        terms = [
            kernel.grouped_sums(row, stream[start:, -3:][:used], [0])[0] for row in taps[:, :used]
        ]
        assert (sums[:, -3:] == terms).all()
