"""One run from options to result: check, predict, measure, judge."""

import threading
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing
from contextvars import copy_context

import trio

from testbed.emulation.halt import Halt
from testbed.experiment.assembly import build_result
from testbed.experiment.input_file import open_input
from testbed.experiment.judges import judge_for
from testbed.experiment.live import refuse_loops, what_to_expect
from testbed.experiment.local import run_locally
from testbed.experiment.resolving import resolve_settings
from testbed.hosts.placement import place
from testbed.results.folder import RunFolder
from testbed.results.format import Result
from testbed.results.totals import Totals
from testbed.scenario.model import Scenario
from testbed.support.errors import printable
from testbed.support.options import Given
from testbed.support.progress import announce
from testbed.theory.failures import fatal_edges


class Experiment:
    """Building one raises InputError for bad input; nothing has been run by then."""

    def __init__(self, scenario: Scenario, name: str, given: Given) -> None:
        self.scenario, self._name, self._given = scenario, printable(name), given
        with ExitStack() as stack:
            file = self._descriptor = None
            if "input" in given:
                file, self._descriptor = open_input(given["input"], stack)
            settings = resolve_settings(scenario, given, file)
            self._placement = place(scenario, given.get("hosts"), settings.processes)
            if settings.live:
                refuse_loops(settings.live, self._placement.host_of, scenario.source)
            self._judge = judge_for(scenario, settings)
            self.folder = None
            if "out" in given:
                self.folder = RunFolder(given["out"], "overwrite" in given, scenario, file)
                stack.enter_context(closing(self.folder))
            keep = self.folder.keep if self.folder else None
            self.totals = Totals(self._judge.plan, len(self._placement.names), keep)
            self.halt = Halt()
            self.close = stack.pop_all().close

    @property
    def was_interrupted(self) -> bool:
        """Ctrl-C is how a run with no set end is meant to stop, so there it cuts nothing short."""
        return self.halt.interrupted.is_set() and not self.totals.is_closing

    def measure_in_thread(self) -> Result:
        """There trio cannot meet the caller's event loop, nor Ctrl-C a node's state."""
        outcome: Future[Result] = Future()

        def measure() -> None:
            try:
                outcome.set_result(trio.run(self.measure))
            except BaseException as error:
                outcome.set_exception(error)

        def wait_for_end() -> None:
            # A signal that lands on another thread does not wake this one, so it looks often.
            while not wait([outcome], timeout=0.1).done:
                pass

        thread = threading.Thread(target=copy_context().run, args=[measure], daemon=True)
        try:
            # On a busy machine the run can be well under way before `start` returns.
            thread.start()
            wait_for_end()
        except BaseException as error:
            self.halt.interrupted.set()
            if not isinstance(error, KeyboardInterrupt) or thread.ident is None:
                raise
            wait_for_end()
        return outcome.result()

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
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.halt.cancel_on_request, nursery.cancel_scope)
            await self._judge.hear_witnesses()
            nursery.cancel_scope.cancel()
        reason = self.halt.reason if self.halt.is_requested else await self._emulate()
        parts = self._name, self._given, self._judge, self._placement, self.totals, reason
        # Predicting each message's delay takes long enough to stall a caller's other tasks.
        return await trio.to_thread.run_sync(build_result, *parts)

    async def _emulate(self) -> str | None:
        """Run the nodes, and give the reason if they were cut short."""
        plan, totals, halt, live = (
            self._judge.plan,
            self.totals,
            self.halt,
            self._judge.plan.settings.live,
        )
        for line in what_to_expect(plan, self._judge.optima) if live else ():
            announce(line)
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
            announce("Stopping, once what is under way has been delivered.")
            self.totals.is_closing = True
        else:
            emulation.request(self.halt.reason)
            emulation.interrupted.set()

    def save(self, result: Result) -> None:
        if self.folder:
            result.fatal_links = fatal_edges(self.scenario)
            self.folder.save(result, self.totals.lost)
