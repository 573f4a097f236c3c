"""`make soak`: long runs and many random codes. Exits 1 on a wrong symbol or growing memory."""

import json
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import psutil

import testbed
from testbed.scenario.model import code_of
from tests.benchmarks.measuring import command_cost
from tests.benchmarks.real_time import GEANT_WORDS, SINKS, send_steadily
from tests.helpers import RINGS, random_scenario
from tests.live.support import free_port, live_run

CODES = 10_000
LOSSY = "--processes 2 --loss 0.05 --duplicate 0.02 --reorder 0.02 --corrupt 0.01"


def is_flat(words, ticks):
    peaks = []
    for count in (ticks // 10, ticks):
        seconds, peak, output = command_cost(*words.split(), "--ticks", count, "--json")
        result = json.loads(output)
        peaks.append(peak)
        errors = sum(sink["symbol_errors"] for sink in result["sinks"].values())
        resent = sum(link["retransmissions"] for link in result.get("links", {}).values())
        print(
            f"testbed {words} --ticks {count}: {result['verdict']}, {errors} wrong symbols, "
            f"{resent:,} retransmissions, {seconds:.0f} s, {peak:.1f} MB",
            flush=True,
        )
    return peaks[1] <= 1.2 * peaks[0]


def is_flat_under_live_traffic(minutes=10):
    forward = [f"--forward={sink}={free_port()}" for sink in SINKS]
    with (
        tempfile.TemporaryDirectory() as out,
        live_run(*GEANT_WORDS, "--pace", "1ms", *forward, "--out", out) as run,
    ):
        sent, sizes = 0, []
        for _ in range(minutes):
            sent += send_steadily(run.port, megabits=10, seconds=60)
            sizes.append(psutil.Process(run.process.pid).memory_info().rss / 2**20)
        result = run.result()
    least = min(sink["datagrams_out"] for sink in result["traffic"]["sinks"].values())
    print(
        f"{minutes} minutes at 10 Mbit/s across Geant2012: {result['verdict']}, {least:,} of "
        f"{sent:,} datagrams out; MB after each minute: {' '.join(f'{s:.1f}' for s in sizes)}",
        flush=True,
    )
    return result["verdict"] == "optimal" and sizes[-1] <= 1.2 * sizes[0]


def verdicts(number):
    """Each run goes on well past the point where its sinks change to bounded state."""
    scenario = random_scenario(number, *RINGS[number % len(RINGS)])
    ticks = 3 * code_of(scenario).order_bound(range(len(scenario.edges))) + 40
    result = testbed.run(scenario, ticks=ticks, lanes=2, seed=number)
    if result.verdict == "mismatch":
        testbed.save(scenario, f"mismatch-{number}.toml")
    return [sink.verdict for sink in result.sinks.values()]


if __name__ == "__main__":
    flat = [is_flat("run shuttle", 10**6), is_flat(f"run ring {LOSSY}", 10**5)]
    flat.append(is_flat_under_live_traffic())
    with ProcessPoolExecutor() as pool:
        tally = Counter(
            v for found in pool.map(verdicts, range(CODES), chunksize=50) for v in found
        )
    print(f"{CODES:,} random codes over {len(RINGS)} rings; verdicts of their sinks: {dict(tally)}")
    sys.exit(0 if all(flat) and tally.keys() <= {"optimal", "undecodable"} else 1)
