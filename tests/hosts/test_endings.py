"""Runs across hosts that cannot start or are disturbed, and the cause that each is given."""

import os
import shutil
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

import testbed
from testbed.hosts import control, controller
from testbed.support.version import fingerprint, fingerprint_of
from testbed.transport.udp import resolve
from tests.helpers import ROOT, refusal, started, wait_until
from tests.hosts.support import (
    AGENT,
    agent_with_pid_file,
    once_under_way,
    patched_agent,
    pid_of,
    script,
    write_hosts,
)
from tests.requirements import require

STAND_IN = [sys.executable, str(ROOT / "tests/hosts/launchers.py")]


def refused(**hosts):
    return refusal("run", "shuttle", "--hosts", write_hosts(**hosts), "--timeout", "1s")


def test_the_fingerprint_follows_the_code_and_nothing_else():
    copy = Path("copy/testbed")
    shutil.copytree(ROOT / "testbed", copy, ignore=shutil.ignore_patterns("__pycache__"))
    module = copy / "coding/filters.py"
    module.write_bytes(module.read_bytes().replace(b"\n", b"\r\n"))
    (copy / ".#backup.py").symlink_to("nowhere")
    assert fingerprint_of(copy) == fingerprint()
    module.write_bytes(module.read_bytes() + b"CHANGED = True")
    other = script("other", f'cd copy && exec {AGENT} "$@"')
    line = refused(there={"command": other})
    assert (
        f'host "there" has dvr-testbed {testbed.__version__} (code {fingerprint_of(copy)})' in line
    )
    assert f"this machine has dvr-testbed {testbed.__version__} (code {fingerprint()})" in line


def test_a_run_through_stand_ins_for_srun_and_docker_exec():
    hosts = write_hosts(
        node={"launch": [*STAND_IN, "srun", "--ntasks=1"], "command": agent_with_pid_file("a")},
        box={
            "launch": [*STAND_IN, "docker", "exec", "-i", "box"],
            "command": agent_with_pid_file("b"),
        },
    )
    Path("in.bin").write_bytes(os.urandom(50_000))
    result = testbed.run("butterfly", hosts=hosts, input="in.bin")
    assert [sink.copy_identical for sink in result.sinks.values()] == [True, True]


def test_every_message_ends_a_line_so_that_srun_holds_none_back():
    for message in (control.Hello("1", 1), control.Bound("::1", 9), control.Stopped()):
        assert control.encode(message).endswith(b"\n")


@pytest.mark.parametrize(
    ("launch", "cause"),
    [
        ("docker exec box", "docker exec needs -i"),
        ("docker exec -it box", "the launcher exited with status 1: the input device is not a TTY"),
        ("srun", "more than one agent; srun needs --ntasks=1"),
    ],
)
def test_a_launcher_with_the_wrong_flags_is_told_which(launch, cause):
    hello = control.GREETING + control.encode(control.Hello("1", 1))
    Path("hello").write_bytes(hello)
    there = {"launch": [*STAND_IN, *launch.split()], "command": script("agent", "cat hello")}
    assert cause in refused(there=there)


def test_ipv4_mixed_with_ipv6_is_named():
    with pytest.raises(testbed.InputError, match='uses IPv4, but "::1" has no such address'):
        resolve("::1", 9, socket.AF_INET)
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
    except OSError:
        require(False, "this system has no IPv6 loopback")
    line = refused(left={}, right={"address": "::1"})
    assert 'host "left" (127.0.0.1) uses IPv4, but host "right" (::1) uses IPv6' in line


def test_a_path_that_drops_only_the_largest_datagrams_is_named():
    narrow = (
        "from testbed.transport.udp import UdpSocket as U\n"
        "U.send = lambda u, data, to, send=U.send: len(data) >= 1200 or send(u, data, to)"
    )
    line = refused(left={}, right={"command": patched_agent("narrow", narrow)})
    assert 'small datagrams pass from host "right" (127.0.0.1' in line
    assert "none of 1,200 bytes did" in line


def test_a_slow_login_is_told_from_a_slow_agent(monkeypatch):
    monkeypatch.setattr(controller, "DEFAULT_TIMEOUT", 1)
    queued = script("queued", "echo job 7 queued >&2; exec sleep 30")
    assert "it had not logged in: job 7 queued; 0 of 1" in refused(there={"launch": [queued]})
    slow = {"launch": ["env"], "command": script("slow", "exec sleep 30")}
    assert "its agent was still starting; 0 of 1 agents were up" in refused(there=slow)


def test_agents_start_in_turns_and_each_has_its_own_time_out(monkeypatch):
    """Together they take longer than the time-out, as many do on few cores."""
    monkeypatch.setattr(controller, "DEFAULT_TIMEOUT", 2)
    monkeypatch.setattr(controller, "usable_cores", lambda: 1)
    hello = control.Hello(testbed.__version__, control.PROTOCOL, fingerprint())
    Path("hello").write_bytes(control.GREETING + control.encode(hello))
    Path("alive").write_bytes(control.encode(control.Alive()))
    Path("failed").write_bytes(control.encode(control.Failed("all five are up")))
    agent = script(
        "agent",
        "mkdir core || exit 1; sleep 0.5; rmdir core; echo >> up; cat hello\n"
        'while [ "$(wc -l < up)" -lt 5 ]; do cat alive || exit; sleep 0.2; done\n'
        "cat failed; cat > /dev/null",
    )
    assert "all five are up" in refused(**{name: {"command": agent} for name in "abcde"})


def test_sigterm_to_one_agent_ends_the_run_and_is_named():
    hosts = write_hosts(left={}, right={"command": agent_with_pid_file("right")})
    strike = once_under_way(lambda: os.kill(pid_of("right"), signal.SIGTERM))
    result = testbed.run("shuttle", hosts=hosts, ticks=10**7, progress=strike)
    assert (result.verdict, result.reason) == ("incomplete", 'host "right": the agent got SIGTERM')


def test_a_paused_controller_blames_no_host():
    Path("in.bin").write_bytes(bytes(2_000_000))
    hosts = write_hosts(left={}, right={"command": agent_with_pid_file("right")})
    words = ["run", "shuttle", "--hosts", hosts, "--input", "in.bin", "--lanes", 1, "--out", "o"]

    def received():
        return sum(path.stat().st_size for path in Path("o").glob(".*/received/*"))

    # Python shows a warning only once for each text.
    environment = os.environ | {"PYTHONWARNINGS": "always::UserWarning"}
    with started(*words, "--timeout", "2s", start_new_session=True, env=environment) as run:
        wait_until(received)
        # The controller alone, and then with its agents, as Ctrl-Z does.
        for send in (os.kill, os.killpg):
            send(run.pid, signal.SIGSTOP)
            time.sleep(2)
            send(run.pid, signal.SIGCONT)
            assert run.stderr.readline().startswith("note: the controller was paused for ")
            time.sleep(0.5)
        before = received()
        wait_until(lambda: received() > before, seconds=20)
        os.kill(pid_of("right"), signal.SIGKILL)
        run.communicate(timeout=60)
    reason = testbed.load_result("o").reason
    assert reason.endswith('host "right": the agent was killed by signal 9')
