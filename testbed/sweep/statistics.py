"""Estimates with 95% confidence intervals.

The sinks of one trial share a code, so they are not independent. The trial is the unit of sampling,
and the variance of anything counted over sinks is estimated from the spread between trials.
"""

import math
from statistics import NormalDist

import msgspec
import numpy as np

from testbed.algebra.kernels import Array

_Z = NormalDist().inv_cdf(0.975)


class Estimate(msgspec.Struct):
    value: float
    low: float | None
    high: float | None

    def _text(self, form: str) -> str:
        interval = "" if self.low is None else f" [{self.low:{form}}, {self.high:{form}}]"
        return f"{self.value:{form}}{interval}"

    def as_percent(self) -> str:
        return self._text(".1%")

    def as_number(self) -> str:
        return self._text(".2f")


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
