"""From the journal to tidy rows and to figures for each cell, always in the grid's order."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import msgspec
import numpy as np

from testbed.algebra.kernels import Array
from testbed.results.delays import count_delays
from testbed.results.tails import delay_percentiles, tail_of_runs
from testbed.support.progress import advance
from testbed.sweep.grid import AXES, FIRST_AXES, PLACED, Cell, Grid, Trial, settings_of
from testbed.sweep.journal import Journal
from testbed.sweep.options import OWN
from testbed.sweep.repairs import RepairSummary, summarise_repairs
from testbed.sweep.trial import Job, Outcome, SinkOutcome
from testbed.trials import statistics
from testbed.trials.statistics import Estimate
from testbed.trials.tally import DelayTally

_MOST_PROBLEMS = 50
_MOST_NOTES = 5
_UNSET = {"burst": "no bursts", "rest": "no rests", "protocol": "no protocol"}
_Row: TypeAlias = dict[str, Any]


def in_columns(settings: Mapping[str, object], early: _Row, late: _Row) -> _Row:
    """A row of a table. Each release's columns follow those of the last, so that none moves."""
    first, placed, others = (
        {n: settings.get(n) for n in axes} for axes in (FIRST_AXES, PLACED, AXES)
    )
    return first | early | placed | late | others


def _sink_row(settings: _Row, outcome: Outcome, sink: SinkOutcome | None, command: object) -> _Row:
    early = {
        "seed": outcome.trial.seed,
        "status": outcome.status,
        "coefficients": outcome.coefficients,
        "sink": sink and sink.sink,
        "decodable": sink and sink.optimal_delay is not None,
        "optimal_delay": sink and sink.optimal_delay,
        "lower_bound": sink and sink.lower_bound,
        "measured_delay": sink and sink.measured_delay,
        "verdict": sink and sink.verdict,
        "reason": outcome.reason,
        "command": command,
    }
    delays, in_order = (sink.delays, sink.in_order_delays) if sink else ([], [])
    percentiles = delay_percentiles(delays)
    late = {
        "messages": sum(count for count, _ in delays) if delays else None,
        "messages_lost": count_delays(delays)[1] if delays else None,
        "p50_ticks": percentiles["p50_of_all_ticks"],
        "p99_ticks": percentiles["p99_of_all_ticks"],
        "in_order_p99_ticks": tail_of_runs(in_order).percentile(0.99),
    }
    return in_columns(settings, early, late | percentiles)


TRIAL_COLUMNS = tuple(_sink_row({}, Outcome(Trial((), 0), "failed"), None, None))


class CellSummary(msgspec.Struct):
    settings: dict[str, object]
    trials: int
    undecodable_codes: Estimate
    undecodable_sinks: Estimate
    mean_delay: Estimate | None
    within: dict[int, Estimate]
    """For each delay, the share of all sinks that decode within it."""
    repairs: RepairSummary | None = None


class BadTrial(msgspec.Struct):
    status: str
    reason: str | None
    command: str


class Summary(msgspec.Struct):
    planned: int
    done: int = 0
    mismatches: int = 0
    failures: int = 0
    cells: list[CellSummary] = []
    problems: list[BadTrial] = []
    notes: list[str] = []
    resumed: int = 0
    """Trials that were already done."""
    reason: str | None = None
    """Why the workers could not go on."""


def _outcomes(grid: Grid, journal: Journal, cell: Cell) -> Iterator[Outcome]:
    return (journal.read(trial) for trial in grid.trials_of(cell) if trial in journal)


def _as_run(cell: Cell) -> _Row:
    """With the memory that `random` takes by default filled in."""
    settings = settings_of(cell)
    return settings | (
        {"memory": settings["memory"] or 0} if settings["method"] == "random" else {}
    )


def trial_rows(journal: Journal, job: Job) -> Iterator[_Row]:
    """A row for each sink of each trial, or one row for a trial that failed before it had any."""
    for cell in job.grid.cells():
        asked = _as_run(cell)
        for outcome in _outcomes(job.grid, journal, cell):
            used = {"ring": outcome.ring or asked["ring"], "rate": outcome.rate or asked["rate"]}
            command = None if outcome.status == "ok" else job.command(outcome.trial)
            for sink in outcome.sinks or [None]:  # type: ignore[list-item]
                yield _sink_row(asked | used, outcome, sink, command)


def summarise(journal: Journal, job: Job) -> Summary:
    grid = job.grid
    summary = Summary(grid.size)
    problems: dict[str, list[Outcome]] = {"mismatch": [], "failed": []}
    for cell in grid.cells():
        delays, sizes = array("d"), array("q")
        tally, in_order = DelayTally(), DelayTally()
        for outcome in _outcomes(grid, journal, cell):
            advance("trials summed up", summary.done, len(journal))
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
            if "recovery" in grid.fixed:
                summary.cells[-1].repairs = summarise_repairs(tally, in_order)
    summary.problems = [
        BadTrial(outcome.status, outcome.reason, job.command(outcome.trial))
        for outcome in [*problems["mismatch"], *problems["failed"]][:_MOST_PROBLEMS]
    ]
    return summary


def _summarise_cell(settings: _Row, delays: Array, sizes: Array) -> CellSummary:
    starts, is_decodable = np.cumsum(sizes) - sizes, np.isfinite(delays)

    def by_trial(values: Array) -> Array:
        return np.add.reduceat(values.astype(float), starts)

    failing = by_trial(~is_decodable)
    return CellSummary(
        settings=settings,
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
            words += [_UNSET[name]] if with_defaults and name in _UNSET else []
        elif name in ("topology", "ring", "method", "protocol"):
            words.append("its own code" if (name, value) == ("method", OWN) else str(value))
        else:
            words.append(f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {value}")
    return ", ".join(words)


def _varying(cells: Sequence[CellSummary]) -> list[str]:
    return [name for name in AXES if len({cell.settings[name] for cell in cells}) > 1]


def labels(cells: Sequence[CellSummary], but: str | None = None) -> list[str]:
    """For each cell, the settings that tell it from the others, leaving one aside."""
    names = [name for name in _varying(cells) if name != but] or ["topology"]
    return [_describe(cell, names, with_defaults=True) for cell in cells]


def labelled(cells: Sequence[CellSummary]) -> dict[str, CellSummary]:
    return dict(zip(labels(cells), cells, strict=True))


def constant_settings(cells: Sequence[CellSummary]) -> str:
    names = [name for name in AXES if name not in _varying(cells)]
    text = _describe(cells[0], names, with_defaults=False) if cells else ""
    return f"In all trials: {text}." if text else ""
