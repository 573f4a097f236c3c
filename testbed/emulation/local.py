"""A run in this process alone, in memory or through one loopback socket."""

import secrets
from contextlib import ExitStack, closing

import trio

from testbed.emulation.halt import Halt
from testbed.emulation.hosts.layout import THIS_PROCESS
from testbed.emulation.plan import Plan
from testbed.emulation.recorder import Recorder
from testbed.emulation.site import Network, Site
from testbed.scenario.model import inputs_of
from testbed.transport.udp import UdpSocket
from testbed.transport.wire import KEY_BYTES

_COLLECT_EVERY = 0.02


async def run_locally(plan: Plan, descriptor: int | None, recorder: Recorder, halt: Halt) -> None:
    nodes = list(inputs_of(plan.scenario))
    with ExitStack() as stack:
        network = None
        if plan.settings.transport == "udp":
            udp = stack.enter_context(closing(UdpSocket()))
            key = secrets.token_bytes(KEY_BYTES)
            network = Network(
                0, [THIS_PROCESS], dict.fromkeys(nodes, 0), key, udp, {0: udp.address}
            )
        site = Site(plan, nodes, descriptor, network, trio.current_time())

        async def collect() -> None:
            while True:
                await trio.sleep(_COLLECT_EVERY)
                recorder.absorb(0, site.drain(with_traffic=False))
                halt.request(site.trouble() or recorder.trouble)

        async with trio.open_nursery() as nursery:
            nursery.start_soon(halt.cancel_on_request, nursery.cancel_scope)
            nursery.start_soon(collect)
            if site.links:
                nursery.start_soon(site.links.run)
            recorder.note_start()
            # A paced run leaves its tasks a moment to start before the first deadline.
            await site.run(trio.current_time() + 0.02 + 1e-4 * len(nodes))
            nursery.cancel_scope.cancel()
        recorder.absorb(0, site.drain(with_traffic=True))
