"""Simulated annealing, by which patterns and routings are sought."""

import math
import random
from collections.abc import Callable
from operator import mul
from typing import Protocol, TypeVar

from testbed.design.problem import Score
from testbed.support.progress import advance

_WEIGHTS = Score(missing_rank=8, feedback=32, worst_failed=32, worst=16, total=4, coefficients=1)
_FIRST_TEMPERATURE = 4.8


class _Scored(Protocol):
    @property
    def score(self) -> Score: ...


State = TypeVar("State", bound=_Scored)


def anneal(
    sought: str,
    start: State,
    neighbour: Callable[[State], State],
    stream: random.Random,
    steps: int,
    is_enough: Callable[[Score, int], bool],
    effort_spent: Callable[[], float] = lambda: 0,
) -> State:
    """The best state met. The search cools as its steps or its effort, from 0 to 1, run out.

    `is_enough` is given the best score, and the steps since that was found.
    """
    best, now, improved_at = start, start, 0
    for step in range(steps):
        if effort_spent() > 1 or is_enough(best.score, step - improved_at):
            break
        trial = neighbour(now)
        progress = max(step / steps, effort_spent())
        advance(f"of the effort to find {sought}", min(100, int(100 * progress)), 100)
        temperature = _FIRST_TEMPERATURE * (1 - progress)
        if trial.score <= now.score or _takes_loss(trial.score, now.score, temperature, stream):
            now = trial
        if now.score < best.score:
            best, improved_at = now, step
    return best


def _takes_loss(trial: Score, now: Score, temperature: float, stream: random.Random) -> bool:
    losses = (max(0, new - old) for new, old in zip(trial, now, strict=True))
    worse_by = sum(map(mul, _WEIGHTS, losses))
    return temperature > 0 and stream.random() < math.exp(-worse_by / temperature)
