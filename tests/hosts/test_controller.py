"""What the controller makes of slow, silent and unreachable hosts, on a simulated clock."""

import itertools
import math
import socket

import pytest
import trio

import testbed
from testbed.emulation.halt import Halt
from testbed.hosts import controller
from testbed.transport.udp import resolve
from tests.emulation.simulated import take_time
from tests.hosts.in_memory import LOGGED_IN, Process, refusal_of, simulate_on
from tests.hosts.support import once_under_way
from tests.requirements import require

LONG_RUN = {"ticks": 400, "pace": "10ms", "timeout": "2s"}


def test_ipv4_mixed_with_ipv6_is_named():
    with pytest.raises(testbed.InputError, match='uses IPv4, but "::1" has no such address'):
        resolve("::1", 9, socket.AF_INET)
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
    except OSError:
        require(False, "this system has no IPv6 loopback")
    line = refusal_of(left=Process(), right=Process(address="::1"))
    assert 'host "left" (127.0.0.1) uses IPv4, but host "right" (::1) uses IPv6' in line


def test_a_path_that_passes_no_datagram_is_named():
    line = refusal_of(left=Process(), right=Process(largest=0))
    assert 'UDP does not pass between host "left" (127.0.0.1, port' in line
    assert 'and host "right"' in line


def test_a_path_that_drops_only_the_largest_datagrams_is_named():
    line = refusal_of(left=Process(), right=Process(largest=1199))
    assert 'small datagrams pass from host "right" (127.0.0.1' in line
    assert "none of 1,200 bytes did" in line


def test_a_slow_login_is_told_from_a_slow_agent():
    queued = Process("job 7 queued\n", start_up=math.inf, launch=["queue"])
    assert "for 10s: it had not logged in: job 7 queued; 0 of 1" in refusal_of(there=queued)
    slow = Process("Welcome\n" + LOGGED_IN, start_up=math.inf, launch=["ssh"])
    assert "for 10s: its agent was still starting; 0 of 1 agents were up" in refusal_of(there=slow)
    assert queued.returncode == slow.returncode == -9


@pytest.mark.parametrize(
    ("first", "second", "is_named"),
    [
        ("srun", "/usr/bin/srun", True),
        ("srun", "srun --exact", True),
        ("srun --exact", "srun --exact", False),
        ("srun", "ssh", False),
        ("ssh", "srun", False),
    ],
)
def test_a_step_that_waits_for_its_node_is_told_of_exact(first, second, is_named):
    """Slurm 22.05 prints nothing while it waits."""
    line = refusal_of(
        a=Process(LOGGED_IN, launch=first.split()),
        b=Process(start_up=math.inf, launch=second.split()),
    )
    assert 'host "b" gave no answer for 10s: it had not logged in; 1 of 2' in line
    assert ('if it shares a node with host "a", each srun needs --exact' in line) == is_named


@pytest.mark.parametrize(
    ("status", "how"),
    [
        (-11, "was killed by signal 11 (SIGSEGV)"),
        (143, "was killed by signal 15 (SIGTERM)"),
        (128, "exited with status 128"),
        (255, "exited with status 255"),
    ],
)
def test_a_status_that_stands_for_a_signal_is_named_as_one(status, how):
    hosts = {"left": Process(), "right": Process(LOGGED_IN, launch=["srun"])}
    strike = once_under_way(lambda: hosts["right"].end(status, "last words"))
    # Even with so short a time-out, the silence that follows must not pass for the cause.
    result = simulate_on(hosts, ticks=400, pace="10ms", timeout="500ms", progress=strike)
    assert result.reason == f'host "right": the agent {how}: last words'


def test_a_signal_to_the_whole_job_is_the_cause_even_if_srun_acts_on_it_first(monkeypatch):
    hosts, halts = {"node": Process(LOGGED_IN, launch=["srun"])}, []
    watch = Halt.cancel_on_request

    async def watch_and_remember(halt, scope):
        halts.append(halt)
        await watch(halt, scope)

    monkeypatch.setattr(Halt, "cancel_on_request", watch_and_remember)

    async def signal_the_job():
        hosts["node"].end(137, "srun: error: n1: task 0: Killed")
        await trio.sleep(0.2)
        halts[-1].interrupt()

    strike = once_under_way(lambda: trio.lowlevel.spawn_system_task(signal_the_job))
    assert simulate_on(hosts, progress=strike, **LONG_RUN).reason.startswith("interrupted by ")


def test_agents_start_in_turns_and_each_has_its_own_time_out(monkeypatch):
    """Together they take longer than the time-out, as many do on few cores."""
    monkeypatch.setattr(controller, "usable_cores", lambda: 1)
    hosts = {name: Process(start_up=4) for name in "abcde"}
    assert simulate_on(hosts, ticks=5, timeout="10s").verdict == "optimal"
    starts = sorted(host.started_at for host in hosts.values())
    assert [b - a for a, b in itertools.pairwise(starts)] == pytest.approx([4] * 4)


def test_a_frozen_agent_ends_the_run_and_is_named():
    hosts = {"left": Process(), "right": Process()}
    result = simulate_on(hosts, progress=once_under_way(hosts["right"].freeze), **LONG_RUN)
    assert result.verdict == "incomplete"
    assert 'host "right"' in result.reason and "for 1.6s" in result.reason
    assert min(sink.messages_decoded for sink in result.sinks.values()) >= 19
    assert [host.returncode for host in hosts.values()] == [0, -9]


def test_a_pause_of_the_controller_and_its_agents_blames_no_host():
    """Ctrl-Z stops them all, here for longer than the time-out."""
    hosts, pause = {"left": Process(), "right": Process()}, once_under_way(lambda: take_time(3))
    with pytest.warns(testbed.InputWarning, match=r"the controller was paused for 3\.0s"):
        assert simulate_on(hosts, progress=pause, **LONG_RUN).verdict == "optimal"
