"""iperf measures latency and loss for itself, so it is a check that is not ours."""

import re
import subprocess
from typing import NamedTuple

import networkx as nx
import pytest

import testbed
from tests.live.support import free_port, live_run
from tests.requirements import find_program

PACE_MS = 20
DELAY = 4
REPORT = re.compile(r"(\d+)/ *(\d+) \(\S+%\) +([\d.]+)/ *([\d.]+)/ *[\d.]+/ *[\d.]+ ms")


class Report(NamedTuple):
    lost: float
    total: float
    mean_ms: float
    least_ms: float


def through(*words):
    iperf, port = find_program("iperf", "iperf"), free_port()
    serve = [iperf, "-s", "-u", "-e", "-B", "127.0.0.1", "-p", str(port), "-t", "60"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            with live_run(*words, "--pace", f"{PACE_MS}ms", "--forward", f"t={port}") as run:
                send = f"-c 127.0.0.1 -p {run.port} -u -b 500k -t 2.5 --trip-times --no-udp-fin"
                subprocess.run([iperf, *send.split()], check=True, capture_output=True, timeout=30)
                result = run.result()
            found = next(filter(None, map(REPORT.search, server.stdout)))
        finally:
            server.kill()
    return Report(*map(float, found.groups())), result


@pytest.mark.parametrize("protect", [1, None])
def test_a_cut_link_leaves_a_gap_only_without_protection(protect):
    graph = nx.cycle_graph(["s", "a", "t", "b"])
    nx.set_edge_attributes(graph, DELAY // 2, "delay")
    code = testbed.design_code(graph, source="s", sinks=["t"], rate=1, protect=protect)
    testbed.save(code, "code.toml")
    used = next(edge.name for edge in code.edges if edge.head == "t" and edge.mix)
    report, result = through("code.toml", "--fail", f"{used}@60+20", "--deadline", DELAY)
    ours = result["traffic"]["sinks"]["t"]
    assert result["recovery"]["frames_lost"] == 20 and report.total > 100
    assert report.lost == ours["datagrams_lost"]
    assert (result["verdict"], report.lost > 0) == (
        ("optimal", False) if protect else ("lossy", True)
    )
    # The greatest latency is left out, as any busy spell of this machine would show in it.
    assert DELAY * PACE_MS <= report.least_ms <= report.mean_ms <= (DELAY + 2) * PACE_MS + 3
    assert report.least_ms == pytest.approx(ours["latency_ms"]["min"], abs=3)
