"""`make soak`: long runs and many random codes. Exits 1 on a wrong symbol or growing memory."""

import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import testbed
from testbed.scenario.model import code_of
from tests.benchmarks.measuring import command_cost
from tests.helpers import RINGS, random_scenario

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
    with ProcessPoolExecutor() as pool:
        tally = Counter(
            v for found in pool.map(verdicts, range(CODES), chunksize=50) for v in found
        )
    print(f"{CODES:,} random codes over {len(RINGS)} rings; verdicts of their sinks: {dict(tally)}")
    sys.exit(0 if all(flat) and tally.keys() <= {"optimal", "undecodable"} else 1)
