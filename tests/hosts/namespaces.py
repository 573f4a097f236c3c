"""Hosts in network namespaces, on a bridge in another. Nothing is added to this machine's own."""

import os
import secrets
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.helpers import wait_until
from tests.hosts.support import agent_with_pid_file, write_hosts
from tests.requirements import find_program, require


def shell(*words, **options):
    return subprocess.run(words, check=True, capture_output=True, text=True, timeout=30, **options)


class Namespaces:
    def __init__(self, names, stack):
        self.ip, self._stack, tag = find_program("ip", "iproute2"), stack, secrets.token_hex(3)
        self.switch = self._add(f"testbed-{tag}-switch")
        self.hosts = {name: self._add(f"testbed-{tag}-{name}") for name in names}
        self._link("add", "br0", "up", "type", "bridge")
        self.entries = {name: self._plug_in(name, k) for k, name in enumerate(names, 1)}
        self.file = write_hosts(**self.entries)

    def _add(self, space):
        made = subprocess.run([self.ip, "netns", "add", space], capture_output=True)
        require(made.returncode == 0, "this system does not let us make network namespaces")
        self._stack.callback(shell, self.ip, "netns", "delete", space)
        return space

    def _link(self, *words):
        shell(self.ip, "-n", self.switch, "link", *words)

    def _plug_in(self, name, number):
        space, port, address = self.hosts[name], f"port-{name}", f"10.77.0.{number}"
        self._link("add", port, "type", "veth", "peer", "name", "eth0", "netns", space)
        self._link("set", port, "master", "br0", "up")
        shell(self.ip, "-n", space, "address", "add", f"{address}/24", "dev", "eth0")
        for device in ("eth0", "lo"):
            shell(self.ip, "-n", space, "link", "set", device, "up")
        launch = [self.ip, "netns", "exec", space]
        return {"address": address, "launch": launch, "command": agent_with_pid_file(name)}

    def filter(self, host, rule, hook="input"):
        chain = f"chain c {{ type filter hook {hook} priority 0; {rule}; }}" if rule else ""
        rules = f"flush ruleset\ntable inet t {{\n{chain}\n}}\n"
        nft = find_program("nft", "nftables")
        shell(self.ip, "netns", "exec", self.hosts[host], nft, "-f", "-", input=rules)

    def delay(self, host, milliseconds):
        """Delay this host's link in each direction, by VDE, which needs no netem in the kernel."""
        hub = find_program("vde_switch", "vde-switch")
        wire = find_program("wirefilter", "vde-wirefilter")
        bridge, near, far = f"br-{host}", f"near-{host}", f"far-{host}"
        self._link("add", bridge, "up", "type", "bridge")
        for tap in (near, far):
            shell(self.ip, "-n", self.switch, "tuntap", "add", tap, "mode", "tap")
        for device, master in ((f"port-{host}", bridge), (near, bridge), (far, "br0")):
            self._link("set", device, "master", master, "up")
        # A socket's path must be short, and a test's folder is not.
        sockets = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "hub")
        self._start(hub, "--hub", "--tap", near, "--sock", sockets)
        wait_until((sockets / "ctl").exists, seconds=20)
        self._start(wire, "-v", f"{sockets}:tap://{far}", "-d", str(milliseconds))

    def _start(self, *words):
        """Both of VDE's programs end when their input closes, so they cannot outlive the test."""
        command, quiet = [self.ip, "netns", "exec", self.switch, *words], subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)


@contextmanager
def made_namespaces(names):
    require(os.geteuid() == 0, "network namespaces need root")
    with ExitStack() as stack:
        yield Namespaces(names, stack)
