"""The figures of docs/hosts.md, on a link of 20 ms between two namespaces. It needs root."""

import contextlib
import tempfile
import warnings

import testbed
from tests.hosts.namespaces import made_namespaces
from tests.hosts.support import write_hosts

ONE_WAY_MS = 20


def one_edge(delay):
    edges = [testbed.Edge("e", "s", "t", delay, {"m0": 1})]
    return testbed.Scenario(ring="GF(2^8)", rate=1, source="s", sinks=["t"], edges=edges)


def show(title, scenario, **options):
    result = testbed.run(scenario, **options)
    latency, pacing = list(result.sinks.values())[-1].latency_ms, result.pacing
    queued = max(link.longest_queue_ms for link in result.links.values())
    print(
        f"{title}: p50 {latency.p50:,.0f} ms, p99 {latency.p99:,.0f} ms, {pacing.late_ticks} late "
        f"ticks, least pace {pacing.least_pace_ms:.1f} ms, own queue up to {queued:.1f} ms"
    )


def measure(spaces):
    lossy = {"pace": "20ms", "ticks": 1500, "loss": 0.05}
    show("5% loss, real", one_edge(1), hosts=spaces.file, propagation="real", **lossy)
    show("5% loss, emulated on loopback", one_edge(1), processes=2, **lossy)
    wide = {"hosts": spaces.file, "pace": "10ms", "ticks": 500}
    show("30,000 lanes", one_edge(3), lanes=30_000, **wide)
    show("15,000 lanes, 1% loss", one_edge(3), lanes=15_000, loss=0.01, **wide)
    show("shuttle at 25 ms", "shuttle", hosts=spaces.file, pace="25ms", ticks=200)
    a, b = spaces.entries.values()
    cut = write_hosts(a={**a, "nodes": ["s", "r1", "v", "v2"]}, b={**b, "nodes": ["r2", "w", "w2"]})
    for pace in ("25ms", "50ms"):
        show(f"shuttle at {pace}, its cycle cut", "shuttle", hosts=cut, pace=pace, ticks=200)


if __name__ == "__main__":
    warnings.simplefilter("ignore", testbed.InputWarning)
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        made_namespaces("ab") as spaces,
    ):
        spaces.delay("b", ONE_WAY_MS)
        measure(spaces)
