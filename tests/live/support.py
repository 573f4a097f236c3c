"""A run that carries datagrams, with a sender and receivers of our own on loopback."""

import contextlib
import json
import signal
import socket
import threading
import time
from dataclasses import dataclass

from tests.helpers import started


class Receiver:
    def __init__(self, keep=bytes):
        self._keep = keep
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self._socket.settimeout(0.05)
        self.port, self.got, self._is_open = self._socket.getsockname()[1], [], True
        self._thread = threading.Thread(target=self._read, daemon=True)

    def _read(self):
        while True:
            try:
                self.got.append(self._keep(self._socket.recv(2**16)))
            except TimeoutError:
                if not self._is_open:
                    return

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._thread.join()
        self._socket.close()


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class LiveRun:
    process: object
    port: int
    said: list

    def send(self, datagrams, gap=0.0):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for data in datagrams:
                sender.sendto(data, ("127.0.0.1", self.port))
                if gap:
                    time.sleep(gap)

    def result(self, interrupt=True):
        if interrupt:
            self.process.send_signal(signal.SIGINT)
        out, err = self.process.communicate(timeout=100)
        assert "Traceback" not in err, err
        return json.loads(out)


@contextlib.contextmanager
def live_run(*words):
    with started("run", *words, "--listen", 0, "--json") as process:
        said = []
        for line in process.stderr:
            said.append(line.strip())
            if line.startswith("listening on 127.0.0.1:"):
                break
        else:
            raise AssertionError(said)
        yield LiveRun(process, int(said[-1].rpartition(":")[2]), said)
