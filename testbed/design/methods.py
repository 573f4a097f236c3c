"""Designing a code by name of method, and checking it before anyone sees it."""

from dataclasses import replace

from testbed.design.dense import draw_dense, serving_dense
from testbed.design.fastest import fastest_code
from testbed.design.problem import Problem
from testbed.design.scoring import exact_score
from testbed.design.spreading import Spreading
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.errors import InputError, choose, printable

METHODS = ("fastest", "random", "sample", "uniform")


def design(
    problem: Problem,
    method: str | None,
    memory: int | None,
    seed: int,
    *,
    spread: int | None = None,
) -> Scenario:
    method = choose(method or METHODS[0], METHODS, "method")
    if memory is not None:
        memory = limits.whole_number(memory, "--memory", 0, limits.CODE_MEMORY)
    if problem.protect and method != "fastest":
        raise InputError(
            f"--protect applies to the method fastest, not to {method}; analyze --failures tells "
            "what any code survives"
        )
    if spread is not None and spread != 0:
        problem = replace(problem, spreading=Spreading(problem.ring, spread, seed))
    if method in ("sample", "uniform"):
        # One draw, kept whether or not it serves: what a sweep counts.
        drawn = draw_dense(problem, memory or 0, seed, relays_forward=method == "sample")
        return problem.scenario(drawn, _describe(problem, method, memory or 0, seed))
    if method == "fastest":
        coefficients = fastest_code(problem, memory, seed)
        # Its search scores to a limited precision; `serving_dense` has made the exact check itself.
        if coefficients is not None and not exact_score(problem, coefficients):
            coefficients = None
    else:
        coefficients, _, memory = serving_dense(problem, memory, seed) or (None, None, memory)
    if coefficients is None:
        raise InputError(
            f"{method} found no code over {problem.ring.name} with memory "
            f"{limits.CODE_MEMORY if memory is None else memory} that serves every sink"
            f"{' after every failure' if problem.protect else ''}; "
            "raise --memory or leave it out, or choose a larger ring"
        )
    return problem.scenario(coefficients, _describe(problem, method, memory, seed))


def _describe(problem: Problem, method: str, memory: int | None, seed: int) -> str:
    settings = {
        "protect": problem.protect or None,
        "spread": problem.spreading and problem.spreading.frames,
        "memory": memory,
        "seed": seed,
    }
    chosen = ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None)
    return f"A code for {printable(problem.topology.name)} by the method {method} ({chosen})."
