"""Designing a code by name of method, and checking it before anyone sees it."""

from testbed.design.dense import draw_dense, exact_score, serving_dense
from testbed.design.fastest import fastest_code
from testbed.design.problem import Problem
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.errors import InputError, choose, printable

METHODS = ("fastest", "random", "sample")


def design(problem: Problem, method: str | None, memory: int | None, seed: int) -> Scenario:
    method = choose(method or METHODS[0], METHODS, "method")
    if memory is not None:
        memory = limits.whole_number(memory, "--memory", 0, limits.CODE_MEMORY)
    if method == "sample":
        # The first draw of `random`, kept whether or not it serves: what a sweep counts.
        drawn = draw_dense(problem, memory or 0, seed)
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
            f"{limits.CODE_MEMORY if memory is None else memory} that serves every sink; "
            "raise --memory or leave it out, or choose a larger ring"
        )
    return problem.scenario(coefficients, _describe(problem, method, memory, seed))


def _describe(problem: Problem, method: str, memory: int | None, seed: int) -> str:
    settings = f"seed {seed}" if memory is None else f"memory {memory}, seed {seed}"
    return f"A code for {printable(problem.topology.name)} by the method {method} ({settings})."
