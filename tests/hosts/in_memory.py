"""Runs across hosts on a simulated clock, with the real controller and agents in this process.

Only the processes and their pipes are stand-ins. Datagrams cross sockets on loopback.
"""

import select
from contextlib import ExitStack
from contextvars import ContextVar
from unittest import mock

import pytest
import trio
from trio.testing import MemoryReceiveStream, memory_stream_one_way_pair

import testbed
from testbed.hosts import agent, process
from testbed.transport.udp import UdpSocket
from tests.emulation.simulated import simulate
from tests.hosts.support import write_hosts

LOGGED_IN = f"{process._SHELL_IS_UP}\n"

_current_process = ContextVar("current_process")


class Process:
    """A launcher and its agent. Other keywords go into the hosts file.

    It prints `says` on standard error, and the agent is up `start_up` seconds later. A datagram
    from it takes `one_way` seconds, unless it is larger than `largest` bytes and so is lost.
    """

    def __init__(self, says="", start_up=0.0, one_way=0.0, largest=2**16, **entry):
        self._says, self._start_up, self.entry = says, start_up, entry
        self.one_way, self.largest = one_way, largest
        self.returncode = self.started_at = None
        self._life = trio.CancelScope()
        self._stdout, self._stderr = MemoryReceiveStream(), MemoryReceiveStream()

    def spawn(self):
        self.started_at = trio.current_time()
        stdin, orders = memory_stream_one_way_pair()
        trio.lowlevel.spawn_system_task(self._live, orders)
        return self, [stdin, self._stdout, self._stderr]

    async def _live(self, orders):
        _current_process.set(self)
        with self._life:
            self._stderr.put_data(self._says.encode())
            await trio.sleep(self._start_up)
            served = agent.Agent(self._write)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(served.run)
                async for data in orders:
                    served.hear(data)
                self.end(0)

    def _write(self, data):
        if not self._life.cancel_called:
            self._stdout.put_data(data)

    def freeze(self):
        self._life.cancel()

    def end(self, status, last_words=""):
        if self.returncode is None:
            self.freeze()
            self.returncode = status
            self._stderr.put_data(last_words.encode())
            self._stdout.put_eof()

    def poll(self):
        return self.returncode

    def kill(self):
        self.end(-9)


def simulate_on(hosts, scenario="shuttle", **options):
    """`hosts` has a `Process` for each name."""
    sockets = {}

    class Socket(UdpSocket):
        def __init__(self, *where):
            super().__init__(*where)
            self._owner, sockets[self.address] = _current_process.get(), self
            stack.callback(self.close)

        def send(self, datagram, address):
            if len(datagram) <= self._owner.largest:
                trio.lowlevel.spawn_system_task(self._carry, datagram, address)
            return True

        async def _carry(self, datagram, address):
            await trio.sleep(self._owner.one_way)
            assert super().send(datagram, address)
            # The clock must not move on while the system holds the datagram.
            assert select.select([sockets[address].socket], [], [], 10)[0]

    file = write_hosts(**{name: host.entry for name, host in hosts.items()})
    with (
        ExitStack() as stack,
        mock.patch.object(process, "_invocation", lambda host: ([host.name], b"")),
        mock.patch.object(process, "_spawn", lambda words: hosts[words[0]].spawn()),
        mock.patch.object(agent, "UdpSocket", Socket),
    ):
        return simulate(scenario, hosts=file, **options)


def refusal_of(**hosts):
    with pytest.raises(testbed.InputError, match=r"nothing was run$") as refused:
        simulate_on(hosts, timeout="1s")
    return str(refused.value)
