"""Estimates with 95% confidence intervals.

The sinks of one trial share a code, so they are not independent. The trial is the unit of sampling,
and the variance of anything counted over sinks is estimated from the spread between trials.
"""

import math
from collections.abc import Iterable
from statistics import NormalDist

import msgspec
import numpy as np

from testbed.algebra.kernels import Array

_Z = NormalDist().inv_cdf(0.975)
_ROUNDING = 1e-12


class Estimate(msgspec.Struct):
    value: float
    low: float | None
    high: float | None


class Percentile(msgspec.Struct):
    """A delay that lost messages count towards. None is beyond the deadline, among those."""

    value: int | None
    low: int | None
    high: int | None


def _ratio(totals: Array, counts: Array) -> tuple[float, float | None]:
    """Σ totals / Σ counts, and its variance if there are trials enough to estimate one."""
    ratio, trials = float(totals.sum() / counts.sum()), int(np.count_nonzero(counts))
    if trials < 2:
        return ratio, None
    spread = float(((totals - ratio * counts) ** 2).sum())
    return ratio, spread * trials / (trials - 1) / float(counts.sum()) ** 2


def mean(totals: Array, counts: Array) -> Estimate | None:
    if not counts.any():
        return None
    value, variance = _ratio(totals, counts)
    if variance is None:
        return Estimate(value, None, None)
    return Estimate(value, value - _Z * math.sqrt(variance), value + _Z * math.sqrt(variance))


def share(hits: Array, counts: Array) -> Estimate:
    """Wilson's interval, for as many independent samples as would give the same variance."""
    p, variance = _ratio(hits, counts)
    effective = p * (1 - p) / variance if variance else 0
    n = min(max(effective, len(counts)), float(counts.sum()))
    centre = (p + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * math.sqrt(p * (1 - p) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return Estimate(p, max(0.0, min(p, centre - half)), min(1.0, max(p, centre + half)))


def percentile(within: Iterable[tuple[int, Array]], counts: Array, level: float) -> Percentile:
    """`within` gives each delay, in rising order, with how many of each trial came within it.

    The interval holds the delays at which that of the share within them holds the level.
    """
    found, wanted = Percentile(None, None, None), level - _ROUNDING
    for delay, hits in within:
        value, variance = _ratio(hits, counts)
        # Where all trials agree, `share` would assume the worst, and no delay could be ruled out.
        estimate = Estimate(value, value, value) if variance == 0 else share(hits, counts)
        assert estimate.low is not None and estimate.high is not None
        if found.low is None and estimate.high >= wanted:
            found.low = delay
        if found.value is None and value >= wanted:
            found.value = delay
        if found.high is None and estimate.low >= wanted:
            found.high = delay
    return found
