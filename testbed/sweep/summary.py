"""From the journal to tidy rows and to figures for each cell, always in the grid's order."""

from array import array
from collections.abc import Iterator

import msgspec
import numpy as np

from testbed.algebra.kernels import Array
from testbed.sweep import statistics
from testbed.sweep.grid import Cell, Grid
from testbed.sweep.journal import Journal
from testbed.sweep.statistics import Estimate
from testbed.sweep.trial import Job, Outcome

TRIAL_COLUMNS = (
    *Cell._fields,
    *("seed", "status", "coefficients", "sink", "decodable", "optimal_delay", "lower_bound"),
    *("measured_delay", "verdict", "reason", "command"),
)
_MOST_PROBLEMS = 50


class CellSummary(msgspec.Struct):
    settings: dict[str, object]
    trials: int
    undecodable_codes: Estimate
    undecodable_sinks: Estimate
    mean_delay: Estimate | None
    within: dict[int, Estimate]
    """For each delay, the share of all sinks that decode within it."""


class Problem(msgspec.Struct):
    status: str
    reason: str | None
    command: str


class Summary(msgspec.Struct):
    planned: int
    done: int = 0
    mismatches: int = 0
    failures: int = 0
    cells: list[CellSummary] = []
    problems: list[Problem] = []


def _outcomes(grid: Grid, journal: Journal, cell: Cell) -> Iterator[Outcome]:
    return (journal.read(trial) for trial in grid.trials_of(cell) if trial in journal)


def _as_run(cell: Cell) -> Cell:
    """With the memory that `random` takes by default filled in."""
    return cell._replace(memory=cell.memory or 0) if cell.method == "random" else cell


def trial_rows(grid: Grid, journal: Journal, job: Job) -> Iterator[tuple[object, ...]]:
    """A row for each sink of each trial, or one row for a trial that failed before it had any."""
    for cell in grid.cells():
        for outcome in _outcomes(grid, journal, cell):
            used = _as_run(cell)._replace(
                ring=outcome.ring or cell.ring, rate=outcome.rate or cell.rate
            )
            head = (*used, outcome.trial.seed, outcome.status, outcome.coefficients)
            tail = outcome.reason, None if outcome.status == "ok" else job.command(outcome.trial)
            for s in outcome.sinks:
                theory = s.optimal_delay is not None, s.optimal_delay, s.lower_bound
                yield (*head, s.sink, *theory, s.measured_delay, s.verdict, *tail)
            if not outcome.sinks:
                yield (*head, *[None] * 6, *tail)


def summarise(grid: Grid, journal: Journal, job: Job) -> Summary:
    summary = Summary(grid.size)
    problems: dict[str, list[Outcome]] = {"mismatch": [], "failed": []}
    for cell in grid.cells():
        delays, sizes = array("d"), array("q")
        for outcome in _outcomes(grid, journal, cell):
            summary.done += 1
            summary.mismatches += outcome.status == "mismatch"
            summary.failures += outcome.status == "failed"
            if outcome.status != "ok" and len(problems[outcome.status]) < _MOST_PROBLEMS:
                problems[outcome.status].append(outcome)
            if outcome.status != "failed":
                sizes.append(len(outcome.sinks))
                delays.extend(
                    np.inf if s.optimal_delay is None else s.optimal_delay for s in outcome.sinks
                )
        if sizes:
            summary.cells.append(_summarise_cell(_as_run(cell), np.array(delays), np.array(sizes)))
    summary.problems = [
        Problem(outcome.status, outcome.reason, job.command(outcome.trial))
        for outcome in [*problems["mismatch"], *problems["failed"]][:_MOST_PROBLEMS]
    ]
    return summary


def _summarise_cell(cell: Cell, delays: Array, sizes: Array) -> CellSummary:
    starts, is_decodable = np.cumsum(sizes) - sizes, np.isfinite(delays)

    def by_trial(values: Array) -> Array:
        return np.add.reduceat(values.astype(float), starts)

    failing = by_trial(~is_decodable)
    return CellSummary(
        settings=cell._asdict(),
        trials=len(sizes),
        undecodable_codes=statistics.share(failing > 0, np.ones_like(sizes)),
        undecodable_sinks=statistics.share(failing, sizes),
        mean_delay=statistics.mean(by_trial(np.where(is_decodable, delays, 0)), sizes - failing),
        within={
            int(delay): statistics.share(by_trial(delays <= delay), sizes)
            for delay in np.unique(delays[is_decodable])
        },
    )


def _describe(cell: CellSummary, names: list[str]) -> str:
    return ", ".join(
        str(value) if name in ("topology", "ring", "method") else f"{name} {value}"
        for name in names
        if (value := cell.settings[name]) is not None
    )


def _varying(cells: list[CellSummary]) -> list[str]:
    return [name for name in Cell._fields if len({cell.settings[name] for cell in cells}) > 1]


def labelled(cells: list[CellSummary]) -> dict[str, CellSummary]:
    """Each cell under the settings that tell it from the others."""
    names = _varying(cells) or ["topology"]
    return {_describe(cell, names): cell for cell in cells}


def constant_settings(cells: list[CellSummary]) -> str:
    names = [name for name in Cell._fields if name not in _varying(cells)]
    text = _describe(cells[0], names) if cells else ""
    return f"In all trials: {text}." if text else ""
