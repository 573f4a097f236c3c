"""The race under loss: at each load, tune every scheme on some seeds, and measure it on others.

Runs go seed by seed, so that a race that is stopped has all schemes on the same first seeds.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing

import numpy as np

from testbed.comparison.entrants import Entrant, Entrants
from testbed.comparison.format import Round, Standing, Terms, as_fraction
from testbed.comparison.standings import Record, SinkTallies, not_below_zero, tuned
from testbed.comparison.trial import Heat, Lap, run_heats
from testbed.scenario.files import to_document
from testbed.support.errors import listed, note
from testbed.support.options import Given
from testbed.support.progress import advance
from testbed.trials.dispatch import Dispatcher, Work
from testbed.trials.workers import Workers, workers_for


class Race:
    def __init__(self, entrants: Entrants, terms: Terms) -> None:
        self._entrants, self._terms, self._done = entrants, terms, 0
        self._heats = [_Heats(entrants, terms, load) for load in terms.loads]
        self._total = sum(heats.count for heats in self._heats)

    def run(self, given: Given) -> None:
        """What was measured stays if this raises."""
        with closing(workers_for(given)) as workers:
            for heats in self._heats:
                self._dispatch(heats, heats.for_tuning(), workers)
                heats.tune()
                self._dispatch(heats, heats.for_measuring(), workers)
        self._heats[0].tell_notes()

    def _dispatch(self, heats: "_Heats", tasks: Sequence[Heat], workers: Workers) -> None:
        def record(laps: list[Lap]) -> None:
            heats.add(laps)
            self._done += len(laps)
            advance("runs under loss", self._done, self._total)

        def job(heat: Heat) -> object:
            entrant = heats.entered[heat.scheme][heat.setting]
            return to_document(entrant.scenario), self._entrants.run_options(entrant)

        work = Work[Heat, Lap](
            run_heats,
            key=lambda heat: (heat.scheme, heat.setting),
            context=job,
            failure=lambda heat, reason: Lap(heat, failure=reason),
        )
        Dispatcher(work, tasks, workers, record).run()

    def rounds(self) -> list[Round]:
        return [heats.round() for heats in self._heats]

    @property
    def failures(self) -> list[Lap]:
        return [lap for heats in self._heats for lap in heats.failures.values()]


class _Heats:
    """The runs at one load."""

    def __init__(self, entrants: Entrants, terms: Terms, load: float) -> None:
        self._entrants, self._terms, self._load = entrants, terms, load
        self.entered, self._left_out = entrants.at(as_fraction(load))
        self.failures: dict[str, Lap] = {}
        self._chosen = dict.fromkeys(self.entered, 0)
        self._laps: dict[tuple[str, int], dict[int, Lap]] = defaultdict(dict)
        self.count = len(self.for_tuning()) + len(self.for_measuring())

    def for_tuning(self) -> list[Heat]:
        return [
            Heat(name, setting, seed)
            for name, settings in self.entered.items()
            for setting in range(len(settings))
            for seed in self._terms.tuning_seeds
            if len(settings) > 1
        ]

    def for_measuring(self) -> list[Heat]:
        return [Heat(*chosen, seed) for seed in self._terms.seeds for chosen in self._running()]

    def _running(self) -> list[tuple[str, int]]:
        return [chosen for chosen in self._chosen.items() if chosen[0] not in self.failures]

    def add(self, laps: Sequence[Lap]) -> None:
        for lap in laps:
            name, setting, seed = lap.heat
            self._laps[name, setting][seed] = lap
            if lap.failure and (lap.is_mismatch or name not in self.failures):
                self.failures[name] = lap

    def _record(self, name: str, setting: int, seeds: Sequence[int]) -> Record:
        capacity = self._entrants.capacity(self.entered[name][setting])
        laps = [self._laps[name, setting][seed] for seed in seeds]
        return Record(laps, self._terms, self._terms.overloads(self._load, capacity))

    def tune(self) -> None:
        for name, _ in self._running():
            if (count := len(self.entered[name])) > 1:
                records = [self._record(name, k, self._terms.tuning_seeds) for k in range(count)]
                self._chosen[name] = tuned(records, self._terms)

    def tell_notes(self) -> None:
        """Each once, though many runs make it."""
        noted = defaultdict(list)
        for name, setting in self._running():
            laps = self._laps[name, setting].values()
            for remark in dict.fromkeys(remark for lap in laps for remark in lap.notes):
                noted[remark].append(name)
        for remark, names in noted.items():
            note(f"with {listed(names, 3)} at load {as_fraction(self._load)}: {remark}")

    def round(self) -> Round:
        running = self._running()
        seeds = [s for s in self._terms.seeds if all(s in self._laps[key] for key in running)]
        found = {name: self._record(name, setting, seeds) for name, setting in running if seeds}
        records = dict(sorted(found.items(), key=lambda item: item[1].rank))
        standings = {
            name: self._standing(self.entered[name][self._chosen[name]], records)
            for name in records
        }
        failed = {
            name: f"its run with seed {lap.heat.seed} failed: {lap.failure}"
            for name, lap in self.failures.items()
        }
        left_out = self._left_out | failed
        return Round(load=self._load, seeds=len(seeds), protocols=standings, left_out=left_out)

    def _standing(self, entrant: Entrant, records: Mapping[str, Record]) -> Standing:
        record, rivals = records[entrant.name], self._entrants.rivals
        delays, laps = record.measured.delays(), record.laps
        # Of a message as large as the others', so that a lower rate does not look cheaper.
        scale = float(entrant.load) / self._load / rivals.width(entrant.scheme)
        return Standing(
            mean_delay=delays.mean_delay,
            p99_delay=delays.p99_delay,
            share_lost=record.share_lost,
            frames_per_message=not_below_zero(np.array([scale * lap.frames for lap in laps])),
            replies_per_message=scale * float(np.mean([lap.replies for lap in laps])),
            parameters=dict(entrant.parameters),
            rate=entrant.scenario.rate,
            load=float(entrant.load),
            capacity=self._entrants.capacity(entrant),
            is_coded=entrant.is_coded,
            hindsight=SinkTallies([lap.bounds for lap in laps], self._terms.deadline).delays(),
            beats=[name for name, other in records.items() if record.beats(other)],
            command=self._entrants.command(entrant),
        )
