"""Keeping time, and carrying live traffic, with a designed code on a real backbone."""

import contextlib
import socket
import time

import psutil

import testbed
from tests.benchmarks.measuring import Row
from tests.benchmarks.speed import checked_run
from tests.live.support import Receiver, live_run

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


def late_ticks():
    scenario = testbed.design_code(GEANT, source="NL", sinks=SINKS)
    for where, pace, options, target in (
        ("at 1 ms in memory", 1e-3, {}, 1),
        ("at 250 µs in memory", 250e-6, {}, None),
        ("at 1 ms in two processes", 1e-3, {"processes": 2}, 5),
    ):
        ticks = round(_SECONDS / pace)
        before = late_share_of_a_bare_loop(pace, ticks // 2)
        stolen = seconds_stolen()
        result = checked_run(scenario, lanes=1000, ticks=ticks, pace=pace, **options)
        stolen = 100 * (seconds_stolen() - stolen) / _SECONDS / psutil.cpu_count()
        bare = 50 * (before + late_share_of_a_bare_loop(pace, ticks // 2))
        ours = 100 * result.pacing.late_ticks / result.total_ticks
        what = f"Late ticks beyond a bare sleep loop's, Geant2012 with 1,000 lanes {where}"
        detail = f"{ours:.2f}%; the loop {bare:.2f}%; the hypervisor took {stolen:.1f}% of the time"
        yield Row(what, detail, ours - bare, at_most=target, unit="%", aim=1)


def send_steadily(port, megabits, seconds):
    """How many datagrams were sent."""
    per_second, data = megabits * 1e6 / 8 / _DATAGRAM_BYTES, bytes(_DATAGRAM_BYTES)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        start, sent = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < seconds:
            while sent < elapsed * per_second:
                sender.sendto(data, ("127.0.0.1", port))
                sent += 1
            time.sleep(0.001)
    return sent


def live_traffic():
    for megabits, lanes, target in (
        (10, [], 0.1),
        (50, ["--lanes", 4000], None),
        (100, ["--lanes", 8000], None),
    ):
        with contextlib.ExitStack() as stack:
            receivers = {sink: stack.enter_context(Receiver(keep=len)) for sink in SINKS}
            forward = [f"--forward={sink}={there.port}" for sink, there in receivers.items()]
            with live_run(*GEANT_WORDS, "--pace", "1ms", *lanes, *forward) as run:
                sent = send_steadily(run.port, megabits, _SECONDS)
                result = run.result()
        assert result["verdict"] == "optimal"
        lost = 100 * (1 - min(len(there.got) for there in receivers.values()) / sent)
        seen = result["traffic"]["sinks"].values()
        excess = max(sink["latency_ms"]["p99"] - sink["latency_ms"]["expected"] for sink in seen)
        rate = min(sink["throughput_mbps"] for sink in seen)
        detail = f"{rate:.1f} Mbit/s at each sink; p99 latency {excess:.1f} ms above δ × pace"
        what = f"Datagrams lost of {megabits} Mbit/s across Geant2012 at 1 ms"
        yield Row(what, detail, lost, at_most=target, unit="%", aim=0.1)
