"""What a protocol's run costs: as it grows, for its hindsight bound, and beside SimPy."""

import sys
import time
import warnings
from functools import partial
from unittest import mock

import testbed
from testbed.experiment.judges.lossy import LossyJudge
from tests.benchmarks.measuring import Row, command_cost, cpu_seconds, side_by_side
from tests.protocols.driver import line
from tests.protocols.figures import arq_in_simpy

SHORT, LONG = 5_000, 50_000
BELOW, ABOVE = {"load": "4/5", "loss": 0.05}, {"load": "9/10", "loss": 0.2}
BACKBONE = {"source": "Berlin", "sinks": "Madrid,Rome,Oslo", "method": "routing"}
_RUN = "import testbed; assert testbed.run({!r}, **{!r}).verdict in ('delivered', 'lossy')"
_GROWING = [
    ("arq", "lossy-line", BELOW),
    ("arq", "lossy-line", ABOVE),
    ("recode", "lossy-line", BELOW),
    ("recode", "lossy-line", ABOVE),
    ("adaptive", "lossy-line", ABOVE),
    ("arq", "diverse-paths", {"loss": 0.4}),
]


def _run(scenario, options):
    with warnings.catch_warnings(action="ignore", category=testbed.InputWarning):
        result = testbed.run(scenario, **options)
    assert result.verdict in ("optimal", "delivered", "lossy") and result.recovery.frames_lost


def _seconds(job, runs):
    _run("lossy-line", BELOW | {"protocol": "arq"})
    return cpu_seconds(job, runs)


def protocol_scaling():
    for protocol, scenario, losses in _GROWING:
        lengths = [losses | {"protocol": protocol, "ticks": ticks} for ticks in (SHORT, LONG)]
        side = "below" if losses is BELOW else "above"
        what = f"Ten times the messages, `{protocol}` on `{scenario}` {side} capacity"
        jobs = [partial(_run, scenario, options) for options in lengths]
        short, long = side_by_side(_seconds, jobs, (10, 1))
        yield Row(f"{what}: time", f"{short:.2f} s, {long:.2f} s of CPU", long / short, at_most=11)
        small, large = (
            command_cost(_RUN.format(scenario, options), program=[sys.executable, "-c"])[1]
            for options in lengths
        )
        yield Row(f"{what}: memory", f"{small:.0f} MB, {large:.0f} MB", large / small, at_most=1.2)


def _with_and_for_the_bound(scenario, options):
    predict, spent = LossyJudge.predict, []

    def timed(judge, totals):
        started = time.process_time()
        predict(judge, totals)
        spent.append(time.process_time() - started)

    with mock.patch.object(LossyJudge, "predict", timed):
        return cpu_seconds(partial(_run, scenario, options), 1), *spent


def hindsight_cost():
    with warnings.catch_warnings(action="ignore", category=testbed.InputWarning):
        backbone = testbed.design_code("topohub:sndlib/nobel-eu", **BACKBONE)
    for title, scenario, options in [
        ("`arq` on four hops", line(4), BELOW | {"protocol": "arq"}),
        ("`arq` on nobel-eu", backbone, BELOW | {"protocol": "arq"}),
        ("`forward` on nobel-eu above capacity", backbone, {"protocol": "forward", "loss": 0.6}),
        ("the code of `diverse-paths`", "diverse-paths", {"loss": 0.05}),
        ("the routes of nobel-eu, with no protocol", backbone, BELOW),
    ]:
        whole, bound = _with_and_for_the_bound(scenario, options | {"ticks": SHORT})
        detail = f"{bound:.3f} s of CPU, on top of {whole - bound:.2f} s"
        yield Row(f"What the bound adds to {title}", detail, bound / (whole - bound), at_most=0.5)


def arq_against_simpy():
    options = {"load": "4/5", "loss": 0.1, "seed": 1, "deadline": 200}
    jobs = (
        partial(_run, line(4), options | {"protocol": "arq", "ticks": 2 * SHORT}),
        partial(arq_in_simpy, 4, 2 * SHORT, **options),
    )
    ours, theirs = side_by_side(_seconds, jobs, (5, 10))
    what = "Speed of `arq` on four hops, with data and the bound, against SimPy with neither"
    yield Row(
        what, f"{ours:.2f} s of CPU; SimPy {theirs:.2f} s", theirs / ours, at_least=0.5, aim=1
    )
