import socket
from contextlib import closing, nullcontext, suppress
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.transport.udp import UdpSocket

RUNS = st.tuples(st.sampled_from([0, 1, 20]), st.integers(1, 70)) | st.tuples(
    st.sampled_from([1400, 30_000]), st.integers(1, 3)
)


@pytest.mark.parametrize("batches_fail", [False, True])
@given(runs=st.lists(RUNS, max_size=3))
def test_datagrams_that_are_sent_together_arrive_one_by_one(batches_fail, runs):
    sent = [bytes([k]) * size for size, count in runs for k in range(count)]
    failing = mock.patch.object(socket.socket, "sendmsg", side_effect=OSError)
    with closing(UdpSocket()) as udp, failing if batches_fail else nullcontext():
        assert udp.send_all(sent, udp.address) == 0
        got = []
        with suppress(BlockingIOError):
            while True:
                got.append(udp.socket.recv(2**16))
    assert got == sent


def test_each_refused_datagram_is_counted():
    with closing(UdpSocket()) as udp:
        assert udp.send_all([bytes(65_508), bytes(65_508), b"a", b"b"], udp.address) == 2
        assert udp.read_waiting() == [b"a", b"b"]
