"""The code that a scenario came with, as a candidate for `fastest`."""

from collections.abc import Iterator

from testbed.algebra.smith import series_of
from testbed.design.problem import Coefficients, Problem
from testbed.scenario.model import Scenario, code_of


def given_codes(
    problem: Problem, given: Scenario, most_digits: int, to_beat: int | None
) -> Iterator[Coefficients]:
    """Its code, if it is one for this source, rate and ring, without what no sink needs.

    A fraction, or a coefficient that is too long, is cut to 1, 2, 4, … digits of its series.
    Digits beyond the worst delay change no delay. So if the original is within the delay
    `to_beat`, one of those is as fast as it.
    """
    ring = problem.ring
    if (given.source, given.rate, given.ring) != (problem.source, problem.rate, ring.name):
        return
    ratios = {(d, e): k for e, mix in enumerate(code_of(given).mixes) for d, k in mix.items()}
    ratios = {pair: ratios[pair] for pair in sorted(problem.useful(ratios))}
    whole = {
        pair: k.numerator
        for pair, k in ratios.items()
        if k.denominator == ring.one and len(ring.taps(k.numerator)) <= most_digits
    }
    if len(whole) == len(ratios):
        yield whole
        return
    enough = most_digits if to_beat is None else min(most_digits, to_beat + 1)
    for power in range((enough - 1).bit_length() + 1):
        digits, cut = min(1 << power, enough), {}
        for pair in (pair for pair in ratios if pair not in whole):
            [[series]] = series_of(ring, [[ratios[pair]]], digits)
            cut[pair] = ring.from_digits(ring.digits(series, digits))
        yield whole | {pair: value for pair, value in cut.items() if value}
