"""The part of a run that lives in one process: its nodes, its clock and its end of the links."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import trio

from testbed.emulation.node import run_nodes
from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.terminals import SinkObserver, Source
from testbed.emulation.udp_links import UdpLinks, socket_links
from testbed.emulation.updates import Update
from testbed.emulation.wiring import Wiring
from testbed.support.errors import quoted
from testbed.support.units import format_duration
from testbed.transport.endpoint import Endpoint, Link
from testbed.transport.udp import Address, UdpSocket


@dataclass(frozen=True)
class Network:
    """Where this process stands among the hosts of a UDP run."""

    host: int
    names: Sequence[str]
    placement: Mapping[str, int]
    key: bytes
    udp: UdpSocket
    addresses: Mapping[int, Address]


def _peers(host: int, links: Mapping[int, Link], hosts: int, reference: int | None) -> set[int]:
    """The hosts that share an edge with this one, or, in a paced run, compare clocks with it."""
    pairs = [(link.tail, link.head) for link in links.values()]
    if reference is not None:
        pairs += [(reference, other) for other in range(hosts)]
    return {other for pair in pairs if host in pair for other in pair} - {host}


class Site:
    def __init__(
        self,
        plan: Plan,
        nodes: Sequence[str],
        descriptor: int | None,
        network: Network | None,
        now: float,
    ) -> None:
        """`descriptor` is the input file's. Building takes no trio calls, so a thread may do it."""
        self._plan, self._network = plan, network
        scenario, pace = plan.scenario, plan.settings.pace
        self.endpoint: Endpoint | None = None
        links, clock = socket_links(plan, network.placement) if network else {}, None
        if network:
            reference = network.placement[scenario.source] if pace else None
            self.endpoint = Endpoint(
                network.host,
                network.key,
                links,
                _peers(network.host, links, len(network.names), reference),
                frame_bytes=plan.frame_bytes,
                window=plan.window,
                seed=plan.settings.seed,
                now=now,
            )
            if reference in self.endpoint.peers:
                clock = self.endpoint.peers[reference].clock
        self._pacer = Pacer(pace, clock) if pace else None
        self._source = Source(plan, descriptor, self._pacer) if scenario.source in nodes else None
        self._sinks = {
            sink: SinkObserver(plan, sink, descriptor, self._pacer)
            for sink in scenario.sinks
            if sink in nodes
        }
        wiring = Wiring(scenario, nodes, plan.frame_bytes, plan.window, links)
        self._nodes = wiring.nodes(self._source.emit if self._source else None, self._sinks)
        self.links: UdpLinks | None = None
        if network and self.endpoint:
            self.links = UdpLinks(
                plan, self.endpoint, wiring, network.udp, network.addresses, self._pacer
            )
        self._finished = False

    async def run(self, start: float) -> None:
        """Run the nodes to their end. `links.run` must be running too, if there are links."""
        ticks, pacer = self._plan.total_ticks, self._pacer
        if self.endpoint:
            self.endpoint.started_at = trio.current_time() + (start - pacer.now() if pacer else 0)
        async with trio.open_nursery() as nursery:
            if pacer:
                pacer.start = start
                nursery.start_soon(pacer.run, ticks)
            await run_nodes(self._nodes, ticks, pacer)
        while self.links and not self.links.is_flushed:
            await trio.sleep(0.002)
        self._finished = True

    def trouble(self) -> str | None:
        """Why the run cannot go on, if a link has been silent for too long."""
        if not self.endpoint or not self._network:
            return None
        patience, names = self._plan.settings.patience, self._network.names
        since, wait = trio.current_time() - patience, format_duration(patience)
        for peer in self.endpoint.silent_peers(since):
            return f"no datagram came from host {quoted(names[peer])} for {wait}"
        for number in self.endpoint.stalled_edges(since):
            edge = self._plan.scenario.edges[number]
            there = quoted(names[self._network.placement[edge.head]])
            return f"edge {quoted(edge.name)} to host {there} got no answer for {wait}"
        return None

    def drain(self, with_traffic: bool) -> Update:
        update = Update(
            ticks_done=min(node.ticks_done for node in self._nodes),
            frames=sum(node.ticks_done * node.outputs for node in self._nodes),
            finished=self._finished,
            sinks={name: sink.drain() for name, sink in self._sinks.items()},
        )
        if self._source:
            update.emitted_at, self._source.emitted_at = self._source.emitted_at, []
        if self._pacer:
            update.late_ticks, self._pacer.late_ticks = sorted(self._pacer.late_ticks), set()
            update.missed_deadlines = self._pacer.missed_deadlines
            update.clock_error = self._pacer.clock_error()
        if self.endpoint and with_traffic:
            update.traffic = self.endpoint.traffic
        return update
