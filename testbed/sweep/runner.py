"""A sweep from its options to its journal and its table of trials."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from testbed.support.errors import note
from testbed.support.options import Given
from testbed.support.progress import advance
from testbed.support.tables import write_csv
from testbed.sweep.grid import Grid, Trial, settings_of
from testbed.sweep.journal import Journal
from testbed.sweep.planning import fingerprints_of, plan_sweep
from testbed.sweep.summary import TRIAL_COLUMNS, Summary, summarise, trial_rows
from testbed.sweep.trial import Outcome, run_batch
from testbed.trials.dispatch import Dispatcher, Work
from testbed.trials.workers import WorkersFailed, workers_for


@dataclass(frozen=True)
class Ending:
    grid: Grid
    summary: Summary
    is_interrupted: bool
    rows: list[dict[str, Any]]
    """Those of `trials.csv`, if they were asked for."""


def sweep_given(
    topologies: Sequence[str], given: Given, folder: Path, keeps_rows: bool = False
) -> Ending:
    job = plan_sweep(topologies, given)
    grid, fingerprints, overwrite = job.grid, fingerprints_of(job), "overwrite" in given
    pool = workers_for(given)
    with closing(pool), closing(Journal(folder, grid, fingerprints, overwrite)) as journal:
        resumed, is_interrupted, failure = len(journal), False, None

        def record(outcomes: list[Outcome]) -> None:
            journal.add(outcomes)
            advance("trials", len(journal), grid.size)

        work = Work[Trial, Outcome](
            run_batch,
            key=lambda trial: trial.cell,
            context=lambda trial: job.only_for(settings_of(trial.cell)["topology"]),
            failure=lambda trial, reason: Outcome(trial, "failed", reason=reason),
        )
        try:
            Dispatcher(work, (t for t in grid.trials() if t not in journal), pool, record).run()
        except KeyboardInterrupt:
            is_interrupted = True
        except WorkersFailed as error:
            failure = str(error)
        pool.close()
        summary = summarise(journal, job)
        summary.resumed, summary.reason = resumed, failure
        for remark in summary.notes:
            note(remark)
        # A table of some of the trials must not pass for a table of all.
        name = "trials.csv" if summary.done == summary.planned else "trials.partial.csv"
        kept = list(trial_rows(journal, job)) if keeps_rows else []
        rows = (row.values() for row in kept or trial_rows(journal, job))
        write_csv(folder / name, TRIAL_COLUMNS, rows)
    return Ending(grid, summary, is_interrupted, kept)
