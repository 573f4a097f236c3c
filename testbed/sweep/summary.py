"""From the journal to tidy rows and to figures for each cell, always in the grid's order."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import msgspec
import numpy as np

from testbed.algebra.kernels import Array
from testbed.report.tails import tail_of_runs
from testbed.results.delays import count_delays
from testbed.sweep import statistics
from testbed.sweep.grid import OWN, Cell, Grid
from testbed.sweep.journal import Journal
from testbed.sweep.repairs import DelayTally, RepairSummary, summarise_repairs
from testbed.sweep.statistics import Estimate
from testbed.sweep.trial import Job, Outcome, SinkOutcome

Item = TypeVar("Item")

_FIRST_SETTINGS = Cell._fields.index("burst")
_MOST_PROBLEMS = 50
_MOST_NOTES = 5


def with_settings(settings: Iterable[Item], *figures: Item) -> tuple[Item, ...]:
    """A row of a table. Settings newer than the first release go last, so that no column moves."""
    settings = tuple(settings)
    return (*settings[:_FIRST_SETTINGS], *figures, *settings[_FIRST_SETTINGS:])


TRIAL_COLUMNS = (
    *with_settings(
        Cell._fields,
        *("seed", "status", "coefficients", "sink", "decodable", "optimal_delay", "lower_bound"),
        *("measured_delay", "verdict", "reason", "command"),
    ),
    *("messages", "messages_lost", "p50_ticks", "p99_ticks", "in_order_p99_ticks"),
)


class CellSummary(msgspec.Struct):
    settings: dict[str, object]
    trials: int
    undecodable_codes: Estimate
    undecodable_sinks: Estimate
    mean_delay: Estimate | None
    within: dict[int, Estimate]
    """For each delay, the share of all sinks that decode within it."""
    repairs: RepairSummary | None = None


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
    notes: list[str] = []


def _outcomes(grid: Grid, journal: Journal, cell: Cell) -> Iterator[Outcome]:
    return (journal.read(trial) for trial in grid.trials_of(cell) if trial in journal)


def _as_run(cell: Cell) -> Cell:
    """With the memory that `random` takes by default filled in."""
    return cell._replace(memory=cell.memory or 0) if cell.method == "random" else cell


def _repair_figures(sink: SinkOutcome) -> tuple[object, ...]:
    """Percentiles are of all messages, and None where they fall among the lost ones."""
    if not sink.delays:
        return (None,) * 5
    tail, in_order = tail_of_runs(sink.delays), tail_of_runs(sink.in_order_delays)
    percentiles = tail.percentile(0.5), tail.percentile(0.99), in_order.percentile(0.99)
    return tail.messages, count_delays(sink.delays)[1], *percentiles


def trial_rows(grid: Grid, journal: Journal, job: Job) -> Iterator[tuple[object, ...]]:
    """A row for each sink of each trial, or one row for a trial that failed before it had any."""
    for cell in grid.cells():
        for outcome in _outcomes(grid, journal, cell):
            used = _as_run(cell)._replace(
                ring=outcome.ring or cell.ring, rate=outcome.rate or cell.rate
            )
            head = (outcome.trial.seed, outcome.status, outcome.coefficients)
            tail = outcome.reason, None if outcome.status == "ok" else job.command(outcome.trial)
            for s in outcome.sinks:
                theory = s.optimal_delay is not None, s.optimal_delay, s.lower_bound
                figures = *head, s.sink, *theory, s.measured_delay, s.verdict, *tail
                yield (*with_settings(used, *figures), *_repair_figures(s))
            if not outcome.sinks:
                row = with_settings(used, *head, *[None] * 6, *tail)
                yield row + (None,) * (len(TRIAL_COLUMNS) - len(row))


def summarise(grid: Grid, journal: Journal, job: Job) -> Summary:
    summary = Summary(grid.size)
    problems: dict[str, list[Outcome]] = {"mismatch": [], "failed": []}
    for cell in grid.cells():
        delays, sizes = array("d"), array("q")
        tally, in_order = DelayTally(), DelayTally()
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
                tally.add_trial(sink.delays for sink in outcome.sinks)
                in_order.add_trial(sink.in_order_delays for sink in outcome.sinks)
            if outcome.notes:
                summary.notes = [*dict.fromkeys(summary.notes + outcome.notes)][:_MOST_NOTES]
        if sizes:
            summary.cells.append(_summarise_cell(_as_run(cell), np.array(delays), np.array(sizes)))
            if grid.fixed.recovery:
                summary.cells[-1].repairs = summarise_repairs(tally, in_order)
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


def _describe(cell: CellSummary, names: Sequence[str], with_defaults: bool) -> str:
    words = []
    for name in names:
        value = cell.settings[name]
        if value is None:
            words += [f"no {name}s"] * (with_defaults and name in ("burst", "rest"))
        elif name in ("topology", "ring", "method"):
            words.append("its own code" if (name, value) == ("method", OWN) else str(value))
        else:
            words.append(f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {value}")
    return ", ".join(words)


def _varying(cells: Sequence[CellSummary]) -> list[str]:
    return [name for name in Cell._fields if len({cell.settings[name] for cell in cells}) > 1]


def labels(cells: Sequence[CellSummary], but: str | None = None) -> list[str]:
    """For each cell, the settings that tell it from the others, leaving one aside."""
    names = [name for name in _varying(cells) if name != but] or ["topology"]
    return [_describe(cell, names, with_defaults=True) for cell in cells]


def labelled(cells: Sequence[CellSummary]) -> dict[str, CellSummary]:
    return dict(zip(labels(cells), cells, strict=True))


def constant_settings(cells: Sequence[CellSummary]) -> str:
    names = [name for name in Cell._fields if name not in _varying(cells)]
    text = _describe(cells[0], names, with_defaults=False) if cells else ""
    return f"In all trials: {text}." if text else ""
