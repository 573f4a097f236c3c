import socket

import psutil
import pytest

from testbed.transport.udp import leads_back

# Reserved for documentation, so no machine has it. Nothing here sends anything.
ELSEWHERE = "203.0.113.7"


@pytest.mark.parametrize(
    ("forward", "listen", "is_loop"),
    [
        ("127.0.0.1", "::", True),
        ("127.0.0.9", "0.0.0.0", True),
        ("localhost", "127.0.0.1", True),
        ("127.1", "localhost", True),
        ("::ffff:127.0.0.1", "127.0.0.1", True),
        ("127.0.0.1", "::ffff:7f00:1", True),
        ("::ffff:127.0.0.1", "0.0.0.0", True),
        ("0.0.0.0", "127.0.0.1", True),
        ("::", "0:0::1", True),
        ("a..b", "a..b", True),
        ("a..b", "0.0.0.0", False),
        ("127.0.0.2", "127.0.0.1", False),
        ("::1", "127.0.0.1", False),
        ("::1", "0.0.0.0", False),
        (ELSEWHERE, "0.0.0.0", False),
        (ELSEWHERE, "::", False),
    ],
)
def test_a_loop_is_found_by_address_and_not_by_text(forward, listen, is_loop):
    assert leads_back((forward, 5001), (listen, 5001)) == is_loop
    assert not leads_back((forward, 5002), (listen, 5001))


def test_every_address_of_this_machine_leads_into_a_wildcard():
    entries = [entry for card in psutil.net_if_addrs().values() for entry in card]
    own = [entry.address for entry in entries if entry.family == socket.AF_INET]
    assert own and all(leads_back((address, 9), ("0.0.0.0", 9)) for address in own)
