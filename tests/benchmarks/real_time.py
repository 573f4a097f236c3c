"""Keeping time, and carrying live traffic, with a designed code on a real backbone."""

import contextlib
import socket
import time

import psutil

import testbed
from testbed.transport.udp import UdpSocket
from tests.benchmarks.measuring import Row
from tests.benchmarks.speed import checked_run
from tests.live.support import live_run

GEANT, SINKS = "topohub:topozoo/Geant2012", ("IT", "ES", "SE")
GEANT_WORDS = [GEANT, "--source", "NL", "--sinks", ",".join(SINKS)]
_SECONDS = 10
_DATAGRAM_BYTES = 1400


def late_share_of_a_bare_loop(pace, ticks):
    start, late = time.perf_counter(), 0
    for tick in range(ticks):
        time.sleep(max(0, start + tick * pace - time.perf_counter()))
        late += time.perf_counter() > start + (tick + 1) * pace
    return late / ticks


def seconds_stolen():
    """On a virtual machine, the time that its cores were ready and its host did not run them."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def _late_ticks(where, pace, reach, **options):
    scenario, ticks = testbed.design_code(GEANT, source="NL", sinks=SINKS), round(_SECONDS / pace)
    before = late_share_of_a_bare_loop(pace, ticks // 2)
    stolen = seconds_stolen()
    result = checked_run(scenario, lanes=1000, ticks=ticks, pace=pace, **options)
    stolen = 100 * (seconds_stolen() - stolen) / _SECONDS / psutil.cpu_count()
    bare = 50 * (before + late_share_of_a_bare_loop(pace, ticks // 2))
    ours = 100 * result.pacing.late_ticks / result.total_ticks
    what = f"Late ticks beyond a bare sleep loop's, Geant2012 with 1,000 lanes {where}"
    detail = f"{ours:.2f}%; the loop {bare:.2f}%; the hypervisor took {stolen:.1f}% of the time"
    return Row(what, detail, ours - bare, at_most=reach, unit="%", aim=1)


def late_ticks():
    yield _late_ticks("at 1 ms in memory", 1e-3, 1)
    yield _late_ticks("at 1 ms in two processes", 1e-3, 5, processes=2)


def late_short_ticks():
    yield _late_ticks("at 250 µs in memory", 250e-6, 10)


def send_steadily(port, megabits, seconds, meanwhile=lambda: None):
    """How many datagrams were sent."""
    per_second, data = megabits * 1e6 / 8 / _DATAGRAM_BYTES, bytes(_DATAGRAM_BYTES)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        start, sent = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < seconds:
            while sent < elapsed * per_second:
                sender.sendto(data, ("127.0.0.1", port))
                sent += 1
            meanwhile()
            time.sleep(0.001)
    return sent


def _live_traffic(megabits, lanes, **targets):
    """The code is protected, and a link fails half-way. One thread sends and receives."""
    got = dict.fromkeys(SINKS, 0)

    def receive():
        for sink, udp in receivers.items():
            while datagrams := udp.read_waiting():
                got[sink] += len(datagrams)

    with contextlib.ExitStack() as stack:
        receivers = {sink: stack.enter_context(contextlib.closing(UdpSocket())) for sink in SINKS}
        words = [f"--forward={sink}={udp.address[1]}" for sink, udp in receivers.items()]
        words += ["--protect", 1, "--fail", f"NL-DE@{500 * _SECONDS}", "--lanes", lanes]
        with live_run(*GEANT_WORDS, "--pace", "1ms", *words) as run:
            sent = send_steadily(run.port, megabits, _SECONDS, receive)
            result = run.result()
        receive()
    assert result["verdict"] == "optimal" and result["recovery"]["frames_lost"]
    seen = result["traffic"]["sinks"].values()
    tail = max(sink["latency_ms"]["p99"] for sink in seen)
    rate = min(sink["throughput_mbps"] for sink in seen)
    detail = f"{rate:.1f} Mbit/s at each sink; p99 latency {tail:.1f} ms; {lanes:,} lanes"
    what = f"Datagrams lost of {megabits} Mbit/s over the protected Geant2012 code at 1 ms"
    return Row(what, detail, 100 * (1 - min(got.values()) / sent), unit="%", **targets)


def live_traffic():
    yield _live_traffic(10, 4096, at_most=0.1)
    yield _live_traffic(100, 16_000, at_most=0.1)


def heavy_live_traffic():
    yield _live_traffic(250, 36_000, aim=0.1)
