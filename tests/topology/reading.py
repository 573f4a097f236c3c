"""Reading a topology without the command, for tests that read many."""

from pathlib import Path

import pytest

from testbed import InputError
from testbed.topology.loading import open_network

TRIANGLE = [("ash", "elm", 4), ("elm", "fir", 7), ("ash", "fir", 12)]


def read(content, **options):
    Path("net").write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_network("net", options)


def refusal_of(content, **options):
    with pytest.raises(InputError) as raised:
        read(content, **options)
    return str(raised.value)


def arcs(topology):
    return sorted((edge.tail, edge.head, edge.delay) for edge in topology.edges)


def both_ways(links):
    return sorted([*links, *((v, u, delay) for u, v, delay in links)])


def without_delays(links):
    return [(u, v, 1) for u, v, _ in links]


def numbered(links, first=0):
    names = {name: str(first + k) for k, name in enumerate(("ash", "elm", "fir"))}
    return [(names[u], names[v], delay) for u, v, delay in links]
