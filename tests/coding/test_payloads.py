import itertools
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.algebra.kernels import kernel_for
from testbed.algebra.ring_names import parse_ring
from testbed.coding.payloads import FileAssembler, Shape, file_payload, file_ticks, random_payload
from tests.helpers import RINGS


@given(
    st.sampled_from(RINGS), st.lists(st.binary(max_size=90)), st.integers(1, 3), st.integers(1, 20)
)
def test_any_bytes_survive_any_ring(ring, chunks, rate, lanes):
    shape, data = Shape(kernel_for(parse_ring(*ring)), rate, lanes), b"".join(chunks)
    ticks = list(file_payload(shape, chunks))
    assert max(1, len(ticks)) == file_ticks(shape, len(data))
    assert all(shape.to_residues(tick).max() < shape.kernel.ring.size for tick in ticks)
    assembler = FileAssembler(shape, len(data))
    assert b"".join(map(assembler.push, ticks)) == data


@pytest.mark.parametrize("name", ["GF(2)", "GF(4)", "Z(5)"])
def test_random_messages_are_uniform_and_follow_the_seed(name):
    shape = Shape(kernel_for(parse_ring(name)), 2, 10)

    def draw(seed):
        ticks = itertools.islice(random_payload(shape, seed, "s"), 1000)
        return np.concatenate([shape.to_residues(tick) for tick in ticks])

    size = shape.kernel.ring.size
    assert np.allclose(np.bincount(draw(1)) / 20_000, 1 / size, atol=0.02)
    assert (draw(1) == draw(1)).all()
    assert (draw(1) != draw(2)).any()


@pytest.mark.parametrize(
    ("name", "lanes", "digest"),
    [
        ("GF(2)", 9001, 4056931624),
        ("GF(2^8)", 1, 2879712919),
        ("GF(2^8)", 8000, 2970025361),
        ("GF(2^8)", 140000, 416549568),
        ("GF(2^16)", 5000, 1317563956),
        ("Z(3)", 5000, 2640386080),
    ],
)
def test_a_seed_gives_the_digits_that_it_gave_in_release_0_2(name, lanes, digest):
    ticks = itertools.islice(
        random_payload(Shape(kernel_for(parse_ring(name)), 2, lanes), 7, "s"), 9
    )
    assert zlib.crc32(b"".join(itertools.chain.from_iterable(ticks))) == digest
