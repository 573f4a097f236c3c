import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.transport import wire
from testbed.transport.wire import Ack, Codec, Ping, Pong, Probe, RejectedDatagram, Segment

KEY = bytes(range(32))
RECORDS = [Segment(1, 2, 0.5, True, b"abc"), Ack(1, 2, 9, None, [(4, 6)]), Probe(3)]


def cause(datagram):
    with pytest.raises(RejectedDatagram) as caught:
        Codec(KEY, 1).open(datagram)
    return caught.value.cause


def test_the_body_is_plain_msgpack():
    datagram = Codec(KEY, 0).seal(1, RECORDS)
    assert datagram.startswith(b"DVRT\x03")
    body = [[0, 1, 2, 0.5, True, b"abc", None], [1, 1, 2, 9, None, [[4, 6]]], [2, 3]]
    assert msgpack.unpackb(datagram[23:-16]) == body
    assert Codec(KEY, 1).open(datagram) == (0, 1, RECORDS)


def test_each_kind_of_bad_datagram_is_told_apart():
    datagram = Codec(KEY, 0).seal(1, RECORDS)
    assert cause(b"GET / HTTP/1.1") == cause(b"") == "foreign"
    assert cause(Codec(KEY, 0).seal(2, RECORDS)) == "foreign"
    assert cause(Codec(bytes(32), 0).seal(1, RECORDS)) == "stale"
    assert {cause(datagram[:end]) for end in range(1, len(datagram))} == {"truncated"}
    assert cause(datagram + b"x") == "corrupt"
    assert cause(Codec(KEY, 0).seal_body(1, msgpack.packb([[0, -1]]))) == "malformed"


def test_no_flipped_bit_gets_through():
    datagram = Codec(KEY, 0).seal(1, RECORDS)
    number = int.from_bytes(datagram)
    causes = {
        cause((number ^ 1 << bit).to_bytes(len(datagram))) for bit in range(8 * len(datagram))
    }
    assert causes == {"foreign", "stale", "truncated", "corrupt"}


@given(st.binary(max_size=200), st.integers(0, 40))
def test_arbitrary_bytes_are_rejected(noise, kept):
    assert cause(Codec(KEY, 0).seal(1, RECORDS)[:kept] + noise) != "malformed"


def test_size_bounds_hold_for_the_largest_records():
    big, payload = 2**63 - 1, bytes(wire.LARGEST_SEGMENT)
    for record in (
        Segment(65_000, big, 1.5, True, payload),
        Ack(65_000, big, big, 1.5, [(big, big)] * wire.MOST_RANGES),
        Ping(1.5, payload),
        Pong(1.5, 2.5),
    ):
        datagram = Codec(KEY, 0).seal(1, [record])
        assert len(datagram) - 40 <= wire.size_of(record) <= wire.RECORD_ROOM
        assert len(datagram) <= wire.LARGEST_DATAGRAM
