"""Takes the agents through a run, and watches that each is still there."""

import math
import secrets
from collections.abc import Awaitable, Callable
from typing import TypeVar

import trio

from testbed.emulation.halt import INTERRUPTED, Halt
from testbed.emulation.least_pace import least_pace
from testbed.emulation.measurements import Measurements
from testbed.emulation.plan import Plan
from testbed.emulation.settings import DEFAULT_TIMEOUT
from testbed.emulation.udp_links import socket_links
from testbed.hosts import control
from testbed.hosts.control import FromAgent, FromController, ProtocolError
from testbed.hosts.placement import Placement
from testbed.hosts.process import AgentProcess
from testbed.results.totals import Totals
from testbed.scenario.files import to_document
from testbed.support.chunks import read_chunks
from testbed.support.errors import InputError, printable, quoted
from testbed.support.units import format_duration
from testbed.support.version import __version__
from testbed.transport.wire import KEY_BYTES

Reply = TypeVar("Reply")


async def run_on_hosts(
    plan: Plan, placement: Placement, descriptor: int | None, totals: Totals, halt: Halt
) -> None:
    """Raises InputError if the hosts cannot be made ready; nothing has been run then."""
    processes: list[AgentProcess] = []
    try:
        processes.extend(AgentProcess(host) for host in placement.hosts)
        controller = _Controller(plan, placement, processes, totals, halt)
        await controller.run(descriptor)
    finally:
        with trio.CancelScope(shield=True):
            for process in processes:
                process.hang_up()
            deadline = trio.current_time() + min(0.5, 0.05 * plan.settings.timeout)
            for process in processes:
                await process.reap(deadline)
    if not controller.has_started and halt.reason != INTERRUPTED:
        raise InputError(f"{halt.reason}; nothing was run")


class _Agent:
    def __init__(self, number: int, process: AgentProcess) -> None:
        self.number, self.process = number, process
        self.label = f"host {quoted(process.host.name)}"
        self.post, self.inbox = trio.open_memory_channel[FromAgent](math.inf)
        self.heard_at = trio.current_time()
        self.is_gone = False

    async def expect(self, kind: type[Reply]) -> Reply:
        while not isinstance(message := await self.inbox.receive(), kind):
            pass
        return message


class _Controller:
    def __init__(
        self,
        plan: Plan,
        placement: Placement,
        processes: list[AgentProcess],
        totals: Totals,
        halt: Halt,
    ) -> None:
        self._plan, self._placement, self._totals, self._halt = plan, placement, totals, halt
        self._agents = [_Agent(number, process) for number, process in enumerate(processes)]
        self._key = secrets.token_bytes(KEY_BYTES)
        self.has_started = False

    async def run(self, descriptor: int | None) -> None:
        async with trio.open_nursery() as background:
            for agent in self._agents:
                background.start_soon(self._listen, agent)
                background.start_soon(agent.process.collect_complaints)
            async with trio.open_nursery() as going:
                going.start_soon(self._halt.cancel_on_request, going.cancel_scope)
                going.start_soon(self._watch)
                await self._prepare(background, descriptor)
                await self._follow()
                going.cancel_scope.cancel()
            if self.has_started:
                with trio.move_on_after(0.1 * self._plan.settings.timeout):
                    await self._each(self._stop)
            background.cancel_scope.cancel()

    async def _follow(self) -> None:
        totals = self._totals
        while not totals.is_finished and not totals.is_closing:
            await trio.sleep(0.01)
        if totals.is_closing:
            source = self._agents[self._placement.host_of[self._plan.scenario.source]]
            await source.process.send(control.CloseInput())
        while not totals.is_finished:
            await trio.sleep(0.01)

    async def _each(self, step: Callable[[_Agent], Awaitable[Reply]]) -> list[Reply]:
        replies: dict[int, Reply] = {}

        async def take(agent: _Agent) -> None:
            replies[agent.number] = await step(agent)

        async with trio.open_nursery() as nursery:
            for agent in self._agents:
                nursery.start_soon(take, agent)
        return [replies[agent.number] for agent in self._agents]

    async def _ask(self, message: FromController, kind: type[Reply]) -> list[Reply]:
        async def ask(agent: _Agent) -> Reply:
            await agent.process.send(message)
            return await agent.expect(kind)

        return await self._each(ask)

    async def _give_up(self, reason: str) -> None:
        self._halt.request(reason)
        await trio.sleep_forever()

    async def _prepare(self, background: trio.Nursery, descriptor: int | None) -> None:
        hosts = self._placement.hosts
        bound = await self._each(lambda agent: self._set_up(agent, background, descriptor))
        addresses = [(host.address, at.port) for host, at in zip(hosts, bound, strict=True)]
        await self._ask(control.Peers(addresses), control.Built)
        asked_at = trio.current_time()
        ready = await self._ask(control.Check(), control.Ready)
        for number, reply in enumerate(ready):
            for other in reply.unreachable:
                ends = [
                    f"{self._agents[n].label} ({printable(bound[n].address)}, port {bound[n].port})"
                    for n in (number, other)
                ]
                await self._give_up(f"UDP does not pass between {ends[0]} and {ends[1]}")
        if self._plan.settings.pace and len(hosts) > 1:
            await self._find_least_pace(ready)
        # The check took a round trip to the slowest host, which bounds what Start will take.
        margin = 0.1 + 2 * (trio.current_time() - asked_at)
        reference = ready[self._placement.host_of[self._plan.scenario.source]]
        self.has_started = True
        self._totals.note_start()
        await self._each(lambda agent: agent.process.send(control.Start(reference.clock + margin)))

    async def _find_least_pace(self, ready: list[control.Ready]) -> None:
        transits = {
            edge: ready[link.tail].round_trips.get(link.head, 0.0) / 2
            for edge, link in socket_links(self._plan, self._placement.host_of).items()
        }
        self._totals.note_least_pace(
            await trio.to_thread.run_sync(least_pace, self._plan, transits)
        )

    async def _set_up(
        self, agent: _Agent, background: trio.Nursery, descriptor: int | None
    ) -> control.Bound:
        hello = await agent.expect(control.Hello)
        if (hello.version, hello.protocol) != (__version__, control.PROTOCOL):
            await self._give_up(
                f"{agent.label} has dvr-testbed {printable(hello.version[:40])} (protocol "
                f"{hello.protocol}), but this machine has {__version__} (protocol "
                f"{control.PROTOCOL}); install the same on both"
            )
        background.start_soon(self._beat, agent)
        plan, host = self._plan, agent.process.host
        setup = control.Setup(
            host=agent.number,
            names=self._placement.names,
            placement=dict(self._placement.host_of),
            key=self._key,
            bind=host.bind or host.address,
            port=host.port,
            scenario=to_document(plan.scenario),
            settings=plan.settings,
            total_ticks=plan.total_ticks,
            handed=dict(plan.handed),
        )
        await agent.process.send(setup)
        bound = await agent.expect(control.Bound)
        terminals = (plan.scenario.source, *plan.scenario.sinks)
        needs_file = any(self._placement.host_of[node] == agent.number for node in terminals)
        if plan.settings.input and descriptor is not None and needs_file:
            for chunk in read_chunks(descriptor, plan.settings.input.size):
                await agent.process.send(control.Chunk(chunk))
        return bound

    async def _stop(self, agent: _Agent) -> None:
        if not agent.is_gone:
            await agent.process.send(control.Stop())
            await agent.expect(control.Stopped)

    async def _beat(self, agent: _Agent) -> None:
        while True:
            await trio.sleep(1)
            await agent.process.send(control.Alive())

    async def _watch(self) -> None:
        settings = self._plan.settings
        while True:
            await trio.sleep(0.02)
            # Logging in and starting Python get the default time-out even when the run's is short.
            starting = max(settings.timeout, DEFAULT_TIMEOUT)
            patience = settings.patience if self.has_started else starting
            for agent in self._agents:
                if trio.current_time() - agent.heard_at > patience:
                    agent.is_gone = True
                    silence = f"gave no answer for {format_duration(patience)}"
                    self._halt.request(f"{agent.label} {silence}{agent.process.last_words()}")
            self._halt.request(self._totals.trouble)

    async def _listen(self, agent: _Agent) -> None:
        try:
            await agent.process.listen(lambda messages: self._handle(agent, messages))
            cause = await agent.process.cause_of_death()
        except ProtocolError as error:
            cause = f"the agent sent something that is not its protocol: {printable(str(error))}"
        agent.is_gone = True
        self._halt.request(f"{agent.label}: {cause}")

    def _handle(self, agent: _Agent, messages: list[FromAgent]) -> None:
        # A launcher that only prints is not an agent, so a banner is no sign of life.
        if messages or self.has_started:
            agent.heard_at = trio.current_time()
        for message in messages:
            control.check_reply(message, self._plan, self._placement, agent.number)
            if isinstance(message, Measurements):
                self._totals.absorb(agent.number, message)
            elif isinstance(message, control.Failed):
                self._halt.request(f"{agent.label}: {printable(message.reason[:500])}")
            elif not isinstance(message, control.Alive):
                agent.post.send_nowait(message)
