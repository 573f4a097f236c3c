"""What it costs to leave 1% loss to a code without feedback, the check by the theory included."""

import sys
import time

import testbed
from tests.benchmarks.measuring import Row, command_cost, side_by_side

LOSSY = {"recovery": "code", "loss": 0.01}
SHORT, LONG = 10**4, 10**5
# The command exits with 4 if a message is lost, which `command_cost` would take for a failure.
_RUN = "import testbed; assert testbed.run({!r}, **{!r}).verdict in ('optimal', 'lossy')"
_BUNDLED = {"diverse-paths": LOSSY, "lossy-line": LOSSY | {"rest": 4}}


def _seconds_per_tick(scenario, options, runs):
    testbed.run(scenario, **options | {"ticks": 10})
    started, ticks = time.process_time(), 0
    for _ in range(runs):
        result = testbed.run(scenario, **options)
        assert result.verdict in ("optimal", "lossy")
        assert "loss" not in options or result.recovery.frames_lost
        ticks += result.total_ticks
    return (time.process_time() - started) / ticks


def repair_scaling():
    for name, options in _BUNDLED.items():
        lengths = [options | {"ticks": ticks} for ticks in (SHORT, LONG)]
        what = f"10⁴ to 10⁵ ticks of `{name}` at 1% loss"
        short, long = side_by_side(_seconds_per_tick, [name] * 2, lengths, (10, 1))
        detail = f"{short * 1e6:.0f} µs, {long * 1e6:.0f} µs of CPU a tick"
        yield Row(f"{what}: time", detail, 10 * long / short, at_most=11)
        small, large = (
            command_cost(_RUN.format(name, length), program=[sys.executable, "-c"])[1]
            for length in lengths
        )
        yield Row(f"{what}: memory", f"{small:.0f} MB, {large:.0f} MB", large / small, at_most=1.2)


def repair_speed():
    protected = testbed.design_code(
        "topohub:topozoo/Geant2012", source="NL", sinks="IT,ES,SE", rate=1, protect=1
    )
    cases = [(f"`{name}`", name, options) for name, options in _BUNDLED.items()]
    for title, scenario, options in [*cases, ("a protected code on Geant2012", protected, LOSSY)]:
        for lanes in (1, 1000):
            size = {"ticks": 2 * SHORT, "lanes": lanes}
            both = options | size, size
            lossy, lossless = side_by_side(_seconds_per_tick, [scenario] * 2, both, (1, 2))
            what = f"Ticks per second at 1% loss against none, {title}, `--lanes {lanes}`"
            detail = f"{1 / lossy:,.0f}; lossless {1 / lossless:,.0f}"
            yield Row(what, detail, lossless / lossy, at_least=0.2, aim=0.5)
