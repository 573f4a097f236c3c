"""Trying link failures, against analysing the network anew for each."""

import testbed
from testbed.theory.optima import find_optima
from tests.benchmarks.measuring import Row, best_times


def failures():
    for method, most, target in (("fastest", 1, 3), ("fastest", 2, 8), ("random", 1, None)):
        yield _row(method, most, target)


def _row(method, most, target):
    code = testbed.design_code(
        "topohub:sndlib/germany50", source="Muenchen", sinks="random:8", rate=2, method=method
    )
    sets = len(testbed.analyze(code, failures=most).sinks[code.sinks[0]].failures.cases)
    once, every = best_times(
        lambda: find_optima(code), lambda: testbed.analyze(code, failures=most), rounds=3
    )
    return Row(
        f"`analyze --failures {most}`, germany50 by `{method}`, against an analysis for each set",
        f"{sets:,} sets at 8 sinks in {every:.2f} s",
        sets * once / every,
        at_least=target,
    )
