"""Streaming codes for every guarantee up to a given T."""

import time
from fractions import Fraction
from itertools import combinations_with_replacement

from testbed.design.methods import design
from testbed.design.request import pose
from testbed.theory.properties import CodeProperties
from testbed.topology.loading import as_topology
from tests.benchmarks.measuring import Row
from tests.design.networks import blank


def streaming(survive, network=None, **options):
    network = network or blank([("s", "t", 1)], ["t"], 1)
    problem = pose(as_topology(network, "a link"), **options)
    return design(problem, "streaming", None, 0, survive=survive)


def is_optimal_and_proved(n, b, t):
    code = streaming((n, b, t))
    guarantee = CodeProperties.of(code, survive=(n, b, t)).sinks["t"].guarantee
    rate = Fraction(code.rate, len(code.edges))
    return guarantee.holds and rate == Fraction(t - n + 1, t - n + b + 1)


def design_all(longest=8):
    """How many of the guarantees with 1 ≤ N ≤ B ≤ T are met, their number, and the CPU seconds."""
    cases, start = (
        list(combinations_with_replacement(range(1, longest + 1), 3)),
        time.process_time(),
    )
    met = sum(is_optimal_and_proved(*case) for case in cases)
    return met, len(cases), time.process_time() - start


def streaming_codes():
    met, cases, seconds = design_all()
    what = "Streaming codes for all 1 ≤ N ≤ B ≤ T ≤ 8"
    yield Row(
        f"{what}, at the highest rate and proved", f"of {cases}", met, at_least=cases, unit=""
    )
    yield Row(f"{what}, designed and checked", "CPU time", seconds, at_most=60, unit=" s")
