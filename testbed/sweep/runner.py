"""A sweep from its grid to its files."""

import hashlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from testbed.design.spreading import Spreading
from testbed.experiment.repair_options import resolve_repair
from testbed.scenario.files import from_document, to_document
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.errors import InputError, located, note, printable, quoted
from testbed.support.tables import write_csv
from testbed.sweep.dispatch import Dispatcher
from testbed.sweep.grid import OWN, Grid, Trial
from testbed.sweep.journal import Journal
from testbed.sweep.summary import TRIAL_COLUMNS, Summary, summarise, trial_rows
from testbed.sweep.trial import Job, Outcome
from testbed.sweep.workers import DaskWorkers, LocalWorkers, Workers, WorkersFailed
from testbed.topology.loading import as_topology, open_network


@dataclass(frozen=True)
class Ending:
    summary: Summary
    resumed: int
    """Trials that were already done."""
    is_interrupted: bool
    failure: str | None
    rows: list[tuple[object, ...]]
    """Those of `trials.csv`, if they were asked for."""


def _prepare(grid: Grid, tells_all: bool) -> Job:
    """Read the files, and refuse a topology on which no trial could run, as after a typing slip."""
    limits.at_most(grid.size, limits.TRIALS, "trials")
    for name in filter(None, (*grid.topologies, grid.fixed.source, grid.fixed.sinks)):
        if printable(name) != name:
            raise InputError(f"{quoted(name)} is not plain UTF-8 text, so it cannot be recorded")
    networks = {t: open_network(t, grid.fixed.reading, grid.seeds[0]) for t in grid.topologies}
    opened = {name: as_topology(network, name) for name, network in networks.items()}
    job = Job(
        grid.fixed,
        files={name: t for name, t in opened.items() if t.format != "generator"},
        codes={name: to_document(n) for name, n in networks.items() if isinstance(n, Scenario)},
    )
    for name, topology in job.files.items():
        for assumption in topology.notes if tells_all or topology.guessed_delays else ():
            note(f"{name}: {assumption}")
    for name in grid.topologies:
        with located(name):
            _check_topology(grid, job, name)
    return job


def _check_topology(grid: Grid, job: Job, name: str) -> None:
    if OWN in grid.methods and name not in job.codes:
        raise InputError(f"has no code, so the method {OWN} does not apply")
    easiest = next(grid.cells())._replace(
        topology=name,
        rate=min(grid.rates, key=lambda rate: rate or 0),
        protect=min(grid.protections, key=lambda links: links or 0),
    )
    for ring in grid.rings:
        trial = Trial(easiest._replace(ring=ring), grid.seeds[0])
        if OWN in grid.methods:
            scenario = from_document(job.codes[name])
        else:
            problem = job.problem(trial)
            if spread := max(frames or 0 for frames in grid.spreads):
                Spreading(problem.ring, spread, trial.seed)
            scenario = problem.scenario({}, "")
        if grid.fixed.recovery:
            resolve_repair(scenario, job.run_options(trial))


def _fingerprints(grid: Grid, job: Job) -> dict[str, str]:
    contents: dict[str, object] = {name: (t.edges, t.defaults) for name, t in job.files.items()}
    if {OWN, "fastest"}.intersection(grid.methods):
        contents |= {f"the code of {name}": code["edge"] for name, code in job.codes.items()}
    return {name: hashlib.sha256(ascii(c).encode()).hexdigest() for name, c in contents.items()}


def run_sweep(
    grid: Grid,
    folder: Path,
    *,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Callable[[int, int], None],
    keeps_rows: bool = False,
    tells_all: bool = True,
) -> Ending:
    """Unless it `tells_all`, how a file was read is noted only if a delay was guessed."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler cannot be used together: Dask has its own")
    if workers is not None:
        limits.whole_number(workers, "--workers", 1, limits.WORKERS)
    job = _prepare(grid, tells_all)
    fingerprints = _fingerprints(grid, job)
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
        for remark in summary.notes:
            note(remark)
        # A table of some of the trials must not pass for a table of all.
        name = "trials.csv" if summary.done == summary.planned else "trials.partial.csv"
        rows = list(trial_rows(grid, journal, job)) if keeps_rows else []
        write_csv(folder / name, TRIAL_COLUMNS, rows or trial_rows(grid, journal, job))
    return Ending(summary, resumed, is_interrupted, failure, rows)
