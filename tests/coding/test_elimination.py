import random

import flint
import numpy as np
import pytest

from testbed.algebra.field import field_for
from testbed.algebra.kernels import kernel_for
from testbed.algebra.ring_names import parse_ring
from testbed.coding.elimination import Eliminator


def rank(rows, prime):
    return flint.nmod_mat(rows, prime).rank()


@pytest.mark.parametrize("prime", [2, 3, 257])
def test_a_symbol_is_known_exactly_when_the_equations_determine_it(prime):
    ring, stream, count = parse_ring(f"GF({prime})", None), random.Random(prime), 12
    field, kernel = field_for(ring), kernel_for(ring)
    units = [[int(i == j) for j in range(count)] for i in range(count)]
    for _ in range(25):
        lanes = [[stream.randrange(prime) for _ in range(8)] for _ in range(count)]
        values = kernel.pack(np.array(lanes))
        eliminator, rows, news = Eliminator(field), [], []
        for _ in range(14):
            start = stream.randrange(count)
            span = range(start, start + stream.randint(1, 5))
            rows.append([stream.randrange(prime) * (i in span) for i in range(count)])
            terms = {symbol: factor for symbol, factor in enumerate(rows[-1]) if factor}
            data = field.combine(list(terms.values()), [values[s] for s in terms]) if terms else b""
            if (symbol := eliminator.add(terms.items(), data)) is not None:
                news.append(symbol)
            full = rank(rows, prime)
            determined = [s for s in range(count) if rank([*rows, units[s]], prime) == full]
            assert eliminator.known == {s: values[s] for s in determined}
            assert sorted(news) == sorted([*eliminator.known, *eliminator.by_newest])
            assert len(news) == full


def test_equations_stay_as_narrow_as_they_came_however_many_wait():
    stream, eliminator = random.Random(1), Eliminator(field_for(parse_ring("GF(2^8)", None)))
    for tick in range(600):
        if stream.random() > 0.3:
            eliminator.add([(tick + lag, stream.randrange(1, 256)) for lag in range(12)], b"\0")
    assert len(eliminator.by_oldest) > 300
    assert max(max(e.terms) - e.oldest for e in eliminator.by_oldest.values()) < 12
