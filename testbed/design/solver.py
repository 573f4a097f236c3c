"""Integer programs, solved by HiGHS with a bounded and repeatable effort."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from testbed.support.progress import advance

# A step of the solver takes about as long as (variables + overhead) to this power.
_STEP_OVERHEAD = 500
_STEP_GROWTH = 1.5
_TOLERANCE = 1e-4


class IntegerProgram:
    """Its costs must be whole numbers, on variables that are whole numbers."""

    def __init__(self) -> None:
        self._ranges: list[tuple[float, float]] = []
        self._is_whole: list[bool] = []
        self._rows: list[Mapping[int, float]] = []
        self._row_ranges: list[tuple[float, float]] = []

    def variable(self, least: float = 0, most: float = 1, *, is_whole: bool = True) -> int:
        self._ranges.append((least, most))
        self._is_whole.append(is_whole)
        return len(self._ranges) - 1

    def require(self, terms: Mapping[int, float], *, least: float = -math.inf, most: float) -> None:
        self._rows.append(terms)
        self._row_ranges.append((least, most))

    def minimise(self, summed: list[int], effort: int, wanted: str) -> tuple[list[float], float]:
        """The best values found, if any, and a bound on the sum: infinite if there can be none.

        `effort` counts the solver's steps and not its time, so load changes no answer. `wanted`
        says what is sought, for the display of progress.
        """
        import highspy

        steps, most_steps = 0, effort // (len(self._ranges) + _STEP_OVERHEAD) ** _STEP_GROWTH

        is_abandoned, unit = threading.Event(), f"of the effort to find {wanted}"

        def count_step(event: Any) -> None:
            nonlocal steps
            steps += 1
            if steps > most_steps or is_abandoned.is_set():
                event.interrupt()

        solver = self._load(highspy.Highs(), summed)  # type: ignore[no-untyped-call]
        solver.cbMipInterrupt.subscribe(count_step)
        # HiGHS turns an exception in its callback into an error of its own. In another thread
        # it never meets one, so Ctrl-C reaches the caller as itself.
        with ThreadPoolExecutor(1) as pool:
            try:
                solving = pool.submit(_run, solver)
                advance(unit, 0, 100)
                while not wait([solving], timeout=0.1).done:
                    advance(unit, min(100, int(100 * steps / (most_steps + 1))), 100)
            finally:
                is_abandoned.set()
        solving.result()
        status, solution = solver.getModelStatus(), solver.getSolution()
        if status == highspy.HighsModelStatus.kInfeasible:
            return [], math.inf
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInterrupt):
            raise RuntimeError(f"HiGHS ended with {solver.modelStatusToString(status)}")
        info = solver.getInfo()
        is_found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        bound = math.ceil(max(0, info.mip_dual_bound) - _TOLERANCE)
        return list(solution.col_value) if is_found else [], bound

    def _load(self, solver: Any, summed: list[int]) -> Any:
        solver.silent()
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("mip_rel_gap", 0.0)
        count = len(self._ranges)
        solver.addVars(count, *np.array(self._ranges, float).T)
        solver.changeColsCost(len(summed), np.array(summed, np.int32), np.ones(len(summed)))
        solver.changeColsIntegrality(count, np.arange(count), np.array(self._is_whole, np.uint8))
        *starts, entries = np.cumsum([0, *map(len, self._rows)])
        columns = np.array([column for row in self._rows for column in row])
        factors = np.array([factor for row in self._rows for factor in row.values()], float)
        least, most = np.array(self._row_ranges, float).T
        solver.addRows(len(self._rows), least, most, entries, starts, columns, factors)
        return solver


def _run(solver: Any) -> None:
    # The pool of threads outlives a solve, and refuses a change in their number.
    solver.resetGlobalScheduler(True)
    solver.run()
    solver.resetGlobalScheduler(True)
