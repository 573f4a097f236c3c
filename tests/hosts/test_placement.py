from collections import Counter
from pathlib import Path

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed import InputError
from testbed.hosts.control import GREETING, Alive, FromAgent, MessageReader, encode
from testbed.hosts.hosts_file import parse_hosts
from testbed.hosts.partition import partition
from tests.helpers import refusal

HOSTS = """\
[[host]]
name = "left"
address = "127.0.0.1"
launch = []
nodes = ["s"]

[[host]]
name = "right"
address = "127.0.0.1"
launch = ["env"]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("address", "adress", 'host 1: unknown key "adress"; did you mean "address"?'),
        ('"right"', '"left"', "host 2: another host is already named"),
        ('["s"]', '["ss"]', 'unknown node "ss"'),
        ('["env"]', '["env"]\nnodes = ["s"]', 'node "s" is already on "left"'),
        ('["env"]', '"ssh right"', "must be a list of words"),
        ("127.0.0.1", "0.0.0.0", "give it as bind"),
        ('["s"]', '["s", "x", "y", "w"]', 'no node is left for host "right"'),
        ('[[host]]\nname = "left"', 'format = 2\n[[host]]\nname = "left"', "later release"),
    ],
)
def test_a_mistake_in_a_hosts_file_is_named(old, new, message):
    Path("h.toml").write_text(HOSTS.replace(old, new))
    line = refusal("run", "triangle", "--hosts", "h.toml")
    assert line.startswith("error: h.toml: ")
    assert message in line


@given(st.integers(6, 40), st.integers(1, 5), st.integers(0, 99))
def test_placement_is_even_and_keeps_pins(size, hosts, seed):
    graph = networkx.relabel_nodes(networkx.gnm_random_graph(size, 2 * size, seed), str)
    placement = partition(list(graph), graph.edges, {"3": hosts - 1}, hosts)
    sizes = Counter(placement.values())
    assert placement["3"] == hosts - 1
    assert (len(sizes), sizes.total()) == (hosts, size)
    assert max(sizes.values()) - min(sizes.values()) <= 1


@pytest.mark.parametrize(
    ("graph", "hosts", "most_cut"),
    [
        (networkx.cycle_graph(30), 3, 3),
        (networkx.barbell_graph(8, 0), 2, 1),
        (networkx.grid_2d_graph(6, 12), 2, 9),
    ],
)
def test_placement_cuts_few_edges(graph, hosts, most_cut):
    graph = networkx.relabel_nodes(graph, str)
    placement = partition(sorted(graph), graph.edges, {}, hosts)
    assert sum(placement[u] != placement[v] for u, v in graph.edges) <= most_cut


@given(st.binary(max_size=3000), st.integers(1, 50))
def test_any_banner_is_skipped_however_the_bytes_are_cut(banner, size):
    data, reader = banner + GREETING + 2 * encode(Alive()), MessageReader(FromAgent, GREETING)
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    assert [message for chunk in chunks for message in reader.feed(chunk)] == [Alive()] * 2


def test_a_later_format_is_refused_in_any_letter_case():
    with pytest.raises(InputError, match="later release"):
        parse_hosts("Format = 2\n" + HOSTS, ["s", "t1", "t2"])
