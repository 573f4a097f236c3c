import random
import socket
import threading
import time

import pytest

import testbed
from testbed.emulation import live
from tests.helpers import cli, refusal
from tests.live.support import Receiver, free_port, live_run


def datagrams(sizes):
    stream = random.Random(0)
    return [stream.randbytes(size) for size in sizes]


@pytest.mark.parametrize(
    "words",
    [
        ["butterfly"],
        ["shuttle", "--lanes", 8000],
        ["butterfly", "--processes", 2, "--loss", 0.02],
        ["butterfly", "--recovery", "code", "--rest", 4, "--deadline", 10],
    ],
    ids=["memory", "carries", "processes", "code"],
)
def test_datagrams_come_out_as_they_went_in_and_ctrl_c_waits_for_them(words):
    sink = testbed.load(words[0]).sinks[0]
    sent = datagrams([0, 1, 1470, 20, 20, 65_507, 3, 9000, 0, *[100] * 30])
    with Receiver() as receiver:
        forward = ["--forward", f"{sink}={receiver.port}", "--forward", f"{sink}={free_port()}"]
        with live_run(*words, "--pace", "10ms", *forward, "--out", "out") as run:
            run.send(sent)
            result = run.result()
    assert receiver.got == sent
    assert (run.process.returncode, result["verdict"], result["complete"]) == (0, "optimal", True)
    assert any("Mbit/s" in line for line in run.said)
    traffic, decoded = result["traffic"], result["sinks"][sink]
    assert (traffic["datagrams_in"], traffic["datagrams_dropped"]) == (len(sent), 0)
    seen = traffic["sinks"][sink]
    assert (seen["datagrams_out"], seen["datagrams_lost"], seen["send_errors"]) == (len(sent), 0, 0)
    least = decoded["optimal_delay"] * 10 - seen["latency_ms"]["clock_error"]
    assert seen["latency_ms"]["min"] >= least
    assert decoded["messages_decoded"] == result["settings"]["ticks"]
    assert f"--listen 127.0.0.1:0 --forward={sink}=127.0.0.1:{receiver.port}" in result["command"]
    assert testbed.load_result("out").traffic.datagrams_in == len(sent)


def test_beyond_capacity_whole_datagrams_are_dropped_and_counted():
    sent = [number.to_bytes(2) * 500 for number in range(3000)]
    with Receiver() as receiver:
        words = ["--pace", "5ms", "--forward", f"t1={receiver.port}"]
        with live_run("butterfly", *words) as run:
            run.send(sent)
            traffic = run.result()["traffic"]
    assert traffic["datagrams_in"] == len(sent)
    assert 0 < len(receiver.got) == len(sent) - traffic["datagrams_dropped"] < len(sent)
    assert receiver.got == sorted(set(receiver.got) & set(sent))


def carry(scenario, sent, **options):
    """Send the datagrams to a run in this process, as soon as it listens."""

    def announce(line):
        if line.startswith("listening on"):
            threading.Thread(target=send, args=[int(line.rpartition(":")[2])]).start()

    def send(port):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for data in sent:
                sender.sendto(data, ("127.0.0.1", port))
                time.sleep(0.004)

    return testbed.run(scenario, listen=0, pace="5ms", duration="2s", announce=announce, **options)


def test_lost_messages_lose_datagrams_and_say_so():
    sent = datagrams([900] * 100)
    with Receiver() as receiver:
        result = carry("butterfly", sent, recovery="code", loss=0.02, forward={"t1": receiver.port})
    seen = result.traffic.sinks["t1"]
    assert result.verdict == "lossy" and result.settings.ticks == 400
    assert 0 < seen.datagrams_lost < 100 and seen.datagrams_out == len(receiver.got)
    assert seen.datagrams_lost + seen.datagrams_out + result.traffic.datagrams_dropped == 100
    assert receiver.got == [data for data in sent if data in receiver.got]


def test_a_sink_that_decodes_wrongly_is_caught_and_sends_nothing_on(monkeypatch):
    take = live.Outlet.take

    def spoil(self, message):
        take(self, [message[0][:-1] + bytes([message[0][-1] ^ 1]), *message[1:]])

    monkeypatch.setattr(live.Outlet, "take", spoil)
    with Receiver() as receiver:
        result = carry("butterfly", datagrams([10] * 5), forward=f"t1=:{receiver.port}")
    assert (result.verdict, receiver.got) == ("mismatch", [])
    assert result.traffic.sinks["t1"].datagrams_lost == 5


def test_a_duration_also_ends_a_run_of_random_messages():
    assert (
        cli("run", "butterfly", "--pace", "1ms", "--duration", "30ms", "--json").json["settings"][
            "ticks"
        ]
        == 30
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--listen 0", "pass --pace"),
        ("--duration 1s", "pass --pace"),
        ("--pace 1ms --forward t1=9", "--listen"),
        ("--pace 1ms --listen a:b", "write ADDRESS:PORT"),
        ("--pace 1ms --listen 70000", "the port must be"),
        ("--pace 1ms --listen 0 --forward 9", "name the sink"),
        ("--pace 1ms --listen 0 --forward t9=9", "unknown sink"),
        ("--pace 1ms --listen 0 --forward t1=0", "the port must be"),
        ("--pace 1ms --listen 0 --forward t1=9 --forward t1=:9", "twice"),
        ("--pace 1ms --listen 9 --forward t1=localhost:9", "leads back"),
        ("--pace 1ms --listen 0 --lanes 8", "lanes or more"),
        ("--pace 1ms --listen 0 --trace", "needs a --duration"),
        ("--pace 1ms --listen 0 --input /dev/null", "/dev/null"),
        ("--pace 1ms --duration 1s --ticks 5", "cannot be used together"),
    ],
)
def test_bad_options_are_refused(words, cause):
    assert cause in refusal("run", "butterfly", *words.split())


def test_a_recursive_code_cannot_repair_without_end():
    words = ["--recovery", "code", "--pace", "5ms", "--listen", 0]
    assert "give a short --duration" in refusal("run", "ring", *words)


@pytest.mark.parametrize("where", [[], ["--processes", 2]])
def test_a_port_that_is_taken_is_named(where):
    with Receiver() as other:
        outcome = cli("run", "butterfly", "--pace", "1ms", "--listen", other.port, *where)
    assert outcome.status == 2 and f"--listen 127.0.0.1:{other.port}: cannot bind" in outcome.err
