"""One run from options to result: check, predict, measure, judge."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import trio

from testbed.emulation.halt import Halt
from testbed.experiment.assembly import build_result
from testbed.experiment.input_file import open_input
from testbed.experiment.live_options import refuse_loops, what_to_expect
from testbed.experiment.local import run_locally
from testbed.experiment.options import RunOptions, resolve_settings
from testbed.experiment.planning import make_plan
from testbed.experiment.witness import run_witnesses
from testbed.hosts.placement import place
from testbed.results.folder import RunFolder
from testbed.results.format import Result
from testbed.results.totals import Totals
from testbed.scenario.model import Scenario
from testbed.support.errors import known_options, printable
from testbed.theory.failures import fatal_edges
from testbed.theory.optima import find_optima, sink_vectors

# The theory follows about this many ticks of one sink in a few seconds.
_QUICKLY_CHECKED = 500_000


class Experiment:
    """Building one raises InputError for bad input; nothing has been run by then."""

    def __init__(self, scenario: Scenario, name: str, options: RunOptions) -> None:
        known_options(options, RunOptions)
        self._name = printable(name)
        with ExitStack() as stack:
            file = self._descriptor = None
            if (path := options.get("input")) is not None:
                file, self._descriptor = open_input(path, stack)
            settings = resolve_settings(scenario, options, file)
            self._placement = place(scenario, options.get("hosts"), settings.processes)
            if settings.live:
                refuse_loops(settings.live, self._placement.host_of, scenario.source)
            self._vectors = sink_vectors(scenario)
            self._analysis = find_optima(scenario, self._vectors)
            self._plan = make_plan(scenario, settings, self._analysis, self._vectors)
            self.folder = None
            if (out := options.get("out")) is not None:
                copies = sum(
                    sink.decodable or bool(settings.repair)
                    for sink in self._analysis.sinks.values()
                )
                self.folder = RunFolder(
                    Path(out), bool(options.get("overwrite")), scenario, file, copies
                )
                stack.enter_context(closing(self.folder))
            self.totals = Totals(
                self._plan,
                len(self._placement.names),
                self.folder.keep if self.folder else None,
                options.get("progress"),
                options.get("announce"),
            )
            self.halt = Halt()
            self.close = stack.pop_all().close

    @property
    def was_interrupted(self) -> bool:
        """Ctrl-C is how a run with no set end is meant to stop, so there it cuts nothing short."""
        return self.halt.interrupted.is_set() and not self.totals.is_closing

    async def measure(self) -> Result:
        try:
            return await self._measure()
        except ExceptionGroup as group:
            # Callers should see a failure as itself, not wrapped once for each nursery.
            error: BaseException = group
            while isinstance(error, ExceptionGroup) and len(error.exceptions) == 1:
                error = error.exceptions[0]
            raise error from error.__cause__

    async def _measure(self) -> Result:
        plan, totals, halt = self._plan, self.totals, self.halt
        started = datetime.now(UTC).isoformat(timespec="seconds")
        witnessed: dict[str, bool] = {}
        async with trio.open_nursery() as nursery:
            nursery.start_soon(halt.cancel_on_request, nursery.cancel_scope)
            witnessed = await run_witnesses(plan.scenario, self._analysis, self._vectors)
            nursery.cancel_scope.cancel()
        reason = halt.reason if halt.is_requested else await self._emulate()
        judged = totals.plan, self._analysis, self._placement, totals, witnessed, reason, started
        if plan.settings.repair and totals.ticks_done * len(totals.sinks) > _QUICKLY_CHECKED:
            totals.announce("Checking the delay of every message against the theory.")
        # Predicting each message's delay takes long enough to stall a caller's other tasks.
        return await trio.to_thread.run_sync(build_result, self._name, *judged)

    async def _emulate(self) -> str | None:
        """Run the nodes, and give the reason if they were cut short."""
        plan, totals, halt, live = self._plan, self.totals, self.halt, self._plan.settings.live
        for line in what_to_expect(plan, self._analysis) if live else ():
            totals.announce(line)
        async with trio.open_nursery() as nursery:
            if live and not live.has_set_end:
                halt = Halt()
                nursery.start_soon(self._wind_down_on_request, halt)
            if self._placement.hosts:
                # Imported late, to keep the start of other runs short.
                from testbed.hosts.controller import run_on_hosts

                await run_on_hosts(plan, self._placement, self._descriptor, totals, halt)
            else:
                await run_locally(plan, self._descriptor, totals, halt)
            nursery.cancel_scope.cancel()
        return totals.trouble or (None if totals.is_finished else halt.reason)

    async def _wind_down_on_request(self, emulation: Halt) -> None:
        while not self.halt.is_requested:
            await trio.sleep(0.02)
        if self.totals.intake:
            self.totals.announce("Stopping, once what is under way has been delivered.")
            self.totals.is_closing = True
        else:
            emulation.request(self.halt.reason)
            emulation.interrupted.set()

    def save(self, result: Result) -> None:
        if self.folder:
            result.fatal_links = fatal_edges(self._plan.scenario)
            self.folder.save(result, self.totals.lost)
