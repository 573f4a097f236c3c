from pathlib import Path

import pytest

from testbed import InputError, InputWarning
from testbed.algebra.ring_names import parse_ring
from testbed.scenario.messages import load_messages


def read(text):
    Path("sent").write_text(text)
    return load_messages("sent", parse_ring("GF(7)"), 2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "tick,m0,m1\n0,2,1\n1,3,4\n",
        "Sent\nm1;Tick;m0\n4;1;3\n1;0;2\n",
        "t first second\n1 3 4\n0 2 1\n",
        ",m0,m1\n0,2,1\n1,3,4\n",
    ],
)
def test_a_column_of_ticks_orders_the_messages(text):
    assert read(text) == [[2, 1], [3, 4]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("tick,m0,m1\n0,2,1\n5,3,4\n", "line 3: has tick 5 where tick 1 is due"),
        ("tick,m0,m1\n0,2,1\n0,3,4\n", "line 3: has tick 0 where tick 1 is due"),
        ("tick,m0,m1\n3,2,1\n4,3,4\n", "line 2: has tick 3 where tick 0 is due"),
        ("tick,m0\n0,2\n1,3\n", "expected a list of 2 digits"),
    ],
)
def test_ticks_that_cannot_be_kept_are_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


@pytest.mark.parametrize(
    ("text", "remark"),
    [("tick,m0,m1\n1,2,1\n", "count from 1"), ("m0,m1,m2\n2,1,5\n", 'under "m2" is not read')],
)
def test_what_is_shifted_or_left_out_is_noted(text, remark):
    with pytest.warns(InputWarning, match=remark):
        assert read(text) == [[2, 1]]
