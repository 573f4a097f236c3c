"""Time and memory as runs, files, networks and sweeps grow."""

import dataclasses
import json
import random
import tempfile
import time
from pathlib import Path

import testbed
from tests.benchmarks.measuring import Row, best_times, command_cost, side_by_side
from tests.benchmarks.speed import checked_run


def _cpu_seconds(ticks, runs):
    checked_run("shuttle", ticks=10)
    started = time.process_time()
    for _ in range(runs):
        checked_run("shuttle", ticks=ticks)
    return time.process_time() - started


def ticks():
    # Ten short runs stand beside one long one. Start-up is left out, as it would flatter.
    short, long = side_by_side(_cpu_seconds, (10**4, 10**5), (10, 1))
    detail = f"{short / 10:.2f} s, {long:.1f} s of CPU"
    yield Row("10⁴ to 10⁵ ticks of `shuttle`: time", detail, 10 * long / short, at_most=11)
    small, large = (command_cost("run", "shuttle", "--ticks", n)[1] for n in (10**4, 10**5))
    yield Row(
        "10⁴ to 10⁵ ticks of `shuttle`: memory",
        f"{small:.0f} MB, {large:.0f} MB",
        large / small,
        at_most=1.2,
    )


def files():
    with tempfile.TemporaryDirectory() as scratch:
        path, out, peaks = Path(scratch, "data"), Path(scratch, "out"), []
        for megabytes in (10, 100):
            path.write_bytes(random.Random(0).randbytes(megabytes * 10**6))
            peaks.append(
                command_cost("run", "butterfly", "--input", path, "--out", out, "--overwrite")[1]
            )
        detail = f"{peaks[0]:.0f} MB, {peaks[1]:.0f} MB"
        yield Row(
            "A file of 10 MB to one of 100 MB: memory", detail, peaks[1] / peaks[0], at_most=1.2
        )

        path.write_bytes(random.Random(0).randbytes(3 * 10**6))
        for ring in (
            "GF(2)",
            "GF(2^8)",
            "GF(2^16)",
            "GF(3^2)",
            "GF(257)",
            "GF(2147483647)",
            "Z(2)",
            "Z(3)",
            "Z(257)",
            "Z(2147483647)",
        ):
            scenario = dataclasses.replace(testbed.load("butterfly"), ring=ring)
            (seconds,) = best_times(lambda s=scenario: checked_run(s, input=path), rounds=2)
            yield Row(
                f"Payload on the butterfly, `{ring}`",
                "3 MB to each of 2 sinks",
                3 / seconds,
                unit=" MB/s",
            )


def large_network():
    for method in ("fastest", "random"):
        options = [
            "--sinks",
            "random:10",
            "--rate",
            2,
            "--source",
            1,
            "--method",
            method,
            "--ticks",
            1000,
        ]
        seconds, peak, _ = command_cost("run", "backbone:754,899", *options)
        what = f"Design by `{method}`, analyze and run `backbone:754,899`"
        yield Row(f"{what}: time", "10 sinks, 1,000 ticks", seconds, at_most=60, unit=" s")
        yield Row(f"{what}: memory", "", peak, at_most=1000, unit=" MB")


def sweeps():
    rates = []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            options = ["--ring", "GF(2)", "--memory", 3, "--seeds", 4000, "--workers", workers]
            seconds, _, output = command_cost(
                "sweep", "combination:4,2", *options, "--out", out, "--json"
            )
        rates.append(json.loads(output)["done"] / seconds)
    detail = f"{rates[0]:.0f} trials/s with one, {rates[1]:.0f} with two"
    yield Row("Sweep of `combination:4,2`, two workers against one", detail, rates[1] / rates[0])
