"""One run from options to result: check, predict, measure, judge."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import trio

from testbed.emulation.folder import RunFolder
from testbed.emulation.halt import Halt
from testbed.emulation.hosts.layout import lay_out
from testbed.emulation.input_file import open_input
from testbed.emulation.latency import latencies_ms
from testbed.emulation.local import run_locally
from testbed.emulation.plan import make_plan
from testbed.emulation.recorder import Recorder
from testbed.emulation.results import Result
from testbed.emulation.settings import RunOptions, resolve_settings
from testbed.emulation.summary import build_result
from testbed.emulation.witness import run_witnesses
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, printable, quoted, suggestion
from testbed.theory.analysis import analyse, sink_vectors


class Experiment:
    """Building one raises InputError for bad input; nothing has been run by then."""

    def __init__(self, scenario: Scenario, name: str, options: RunOptions) -> None:
        for option in options.keys() - RunOptions.__annotations__.keys():
            hint = suggestion(option, RunOptions.__annotations__)
            raise InputError(f"unknown option {quoted(option)}; {hint}")
        self._name = printable(name)
        with ExitStack() as stack:
            file = self._descriptor = None
            if (path := options.get("input")) is not None:
                file, self._descriptor = open_input(path, stack)
            settings = resolve_settings(scenario, options, file)
            self._layout = lay_out(scenario, options.get("hosts"), settings.processes)
            self._vectors = sink_vectors(scenario)
            self._analysis = analyse(scenario, self._vectors)
            self._plan = make_plan(scenario, settings, self._analysis)
            self.folder = None
            if (out := options.get("out")) is not None:
                copies = sum(sink.decodable for sink in self._analysis.sinks.values())
                self.folder = RunFolder(
                    Path(out), bool(options.get("overwrite")), scenario, file, copies
                )
                stack.enter_context(closing(self.folder))
            self._recorder = Recorder(
                self._plan,
                len(self._layout.names),
                self.folder.write_copy if self.folder else None,
                options.get("progress"),
            )
            self.halt = Halt()
            self.close = stack.pop_all().close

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
        plan, recorder, halt = self._plan, self._recorder, self.halt
        started = datetime.now(UTC).isoformat(timespec="seconds")
        witnessed: dict[str, bool] = {}
        async with trio.open_nursery() as nursery:
            nursery.start_soon(halt.cancel_on_request, nursery.cancel_scope)
            witnessed = await run_witnesses(plan.scenario, self._analysis, self._vectors)
            nursery.cancel_scope.cancel()
        if not halt.is_requested:
            if self._layout.hosts:
                # Imported late, to keep the start of other runs short.
                from testbed.emulation.hosts.controller import run_on_hosts

                await run_on_hosts(plan, self._layout, self._descriptor, recorder, halt)
            else:
                await run_locally(plan, self._descriptor, recorder, halt)
        reason = recorder.trouble or (None if recorder.is_finished else halt.reason)
        return build_result(
            self._name, plan, self._analysis, self._layout, recorder, witnessed, reason, started
        )

    def save(self, result: Result) -> None:
        if self.folder:
            latencies = {sink: latencies_ms(self._recorder, sink) for sink in result.sinks}
            self.folder.save(result, latencies)
