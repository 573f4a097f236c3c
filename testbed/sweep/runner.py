"""A sweep from its grid to its files."""

import hashlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from testbed.support import limits
from testbed.support.errors import InputError, located, note, printable, quoted
from testbed.support.tables import write_csv
from testbed.sweep.dispatch import Dispatcher, WorkersFailed
from testbed.sweep.grid import Grid, Trial
from testbed.sweep.journal import Journal
from testbed.sweep.summary import TRIAL_COLUMNS, Summary, summarise, trial_rows
from testbed.sweep.trial import Job, Outcome, open_topology
from testbed.sweep.workers import DaskWorkers, LocalWorkers, Workers


@dataclass(frozen=True)
class Ending:
    summary: Summary
    resumed: int
    """Trials that were already done."""
    is_interrupted: bool
    failure: str | None
    rows: list[tuple[object, ...]]
    """Those of `trials.csv`, if they were asked for."""


def _prepare(grid: Grid) -> Job:
    """Read the files, and refuse a topology on which no trial could run, as after a typing slip."""
    limits.at_most(grid.size, limits.TRIALS, "trials")
    for name in filter(None, (*grid.topologies, grid.fixed.source, grid.fixed.sinks)):
        if printable(name) != name:
            raise InputError(f"{quoted(name)} is not plain UTF-8 text, so it cannot be recorded")
    opened = {name: open_topology(name, grid.fixed, grid.seeds[0]) for name in grid.topologies}
    job = Job(grid.fixed, {name: t for name, t in opened.items() if t.format != "generator"})
    for name, topology in job.files.items():
        for assumption in topology.notes:
            note(f"{name}: {assumption}")
    easiest = next(grid.cells())._replace(rate=min(grid.rates, key=lambda rate: rate or 0))
    for name in grid.topologies:
        with located(name):
            job.problem(Trial(easiest._replace(topology=name), grid.seeds[0]))
    return job


def run_sweep(
    grid: Grid,
    folder: Path,
    *,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Callable[[int, int], None],
    keeps_rows: bool = False,
) -> Ending:
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler cannot be used together: Dask has its own")
    if workers is not None:
        limits.whole_number(workers, "--workers", 1, limits.WORKERS)
    job = _prepare(grid)
    fingerprints = {
        name: hashlib.sha256(ascii((topology.edges, topology.defaults)).encode()).hexdigest()
        for name, topology in job.files.items()
    }
    pool: Workers = DaskWorkers(scheduler) if scheduler is not None else LocalWorkers(workers)
    with closing(pool), closing(Journal(folder, grid, fingerprints, overwrite)) as journal:
        resumed, is_interrupted, failure = len(journal), False, None

        def record(outcomes: list[Outcome]) -> None:
            journal.add(outcomes)
            progress(len(journal), grid.size)

        try:
            Dispatcher(job, (t for t in grid.trials() if t not in journal), pool, record).run()
        except KeyboardInterrupt:
            is_interrupted = True
        except WorkersFailed as error:
            failure = str(error)
        pool.close()
        summary = summarise(grid, journal, job)
        # A table of some of the trials must not pass for a table of all.
        name = "trials.csv" if summary.done == summary.planned else "trials.partial.csv"
        rows = list(trial_rows(grid, journal, job)) if keeps_rows else []
        write_csv(folder / name, TRIAL_COLUMNS, rows or trial_rows(grid, journal, job))
    return Ending(summary, resumed, is_interrupted, failure, rows)
