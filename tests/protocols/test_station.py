import random
from collections import deque

import msgpack
import pytest

from testbed import Edge, Scenario
from testbed.algebra.kernels import kernel_for
from testbed.algebra.ring_names import parse_ring
from testbed.protocols.frames import FrameFormat, most_frame_bytes
from testbed.protocols.loading import choose_protocol
from testbed.protocols.mistakes import ProtocolError
from testbed.protocols.node import Protocol, Spent
from testbed.protocols.packet import Packet
from testbed.protocols.station import Station
from tests.protocols.driver import drive, line

FIELDS = ["GF(2)", "GF(3)", "GF(9)", "GF(2^4)", "GF(2^8)", "GF(257)", "GF(2^16)", "GF(2147483647)"]


def acting(act):
    class Acting(Protocol):
        def step(self, tick):
            act(self.node, tick)

    return Acting


def station(act, name="s", deadline=10):
    return Station(line(2), name, choose_protocol(acting(act)), lanes=2, seed=0, deadline=deadline)


@pytest.mark.parametrize("ring", FIELDS)
def test_frames_give_back_what_was_written(ring):
    ring, stream = parse_ring(ring, None), random.Random(0)
    form = FrameFormat(kernel_for(ring), 5)
    for _ in range(60):
        span = range(7, stream.choice([20, 10**4, 10**12]), stream.choice([1, 3]))
        symbols = stream.sample(span, stream.randrange(5))
        terms = {symbol: stream.choice([1, stream.randrange(1, ring.size)]) for symbol in symbols}
        note, data = stream.choice([None, 0, {1: [b"x"]}]), stream.randbytes(form.data_bytes)
        frame = form.write(terms, note, data)
        assert form.read(frame) == (terms, note, data)
        assert len(frame) <= most_frame_bytes(form.data_bytes)
        assert form.outline(frame) == ((min(terms), max(terms), len(terms) > 1) if terms else None)


def test_what_is_spent_is_counted():
    def act(node, tick):
        node.send("e1", node.arrived[0], note="ab")
        node.reply(node.inputs[0], (1, 2))

    relay = station(act, "n1")
    frames = relay.step(0, None, [msgpack.packb(300) + b"xy", b""])
    assert frames == [msgpack.packb([300, "ab"]) + b"xy", msgpack.packb([1, 2])]
    assert relay.spent == Spent(packets=1, replies=1, header_bytes=7 + 3)


@pytest.mark.parametrize("ring", FIELDS)
def test_random_mixing_on_cycles_never_decodes_wrong_data(ring):
    class Stirring(Protocol):
        def __init__(self, node):
            super().__init__(node)
            self.recent = deque(maxlen=3)

        def step(self, tick):
            node = self.node
            self.recent.extend([*node.arrived, *(node.held[symbol] for symbol in node.gained)])
            for edge in node.outputs:
                factors = [node.random.randint(-1, 1) for _ in self.recent]
                mixed = node.combine(self.recent, factors)
                node.send(edge, node.combine([mixed, *node.arrived]))

    pairs = ["sa", "sb", "sa", "ab", "ba", "at", "bt", "at", "st", "tb"]
    edges = [Edge(f"e{i}", tail, head, 1 + i % 2) for i, (tail, head) in enumerate(pairs)]
    scenario = Scenario(ring=ring, rate=2, source="s", sinks=["t"], edges=edges)
    outcome = drive(scenario, Stirring, messages=12, load="1/3", loss=0.1, lanes=9, deadline=15)
    assert outcome.share_lost() < 0.5


@pytest.mark.parametrize("first_asked", [0, 33, 50])
def test_a_node_remembers_for_two_deadlines_whenever_it_first_asks(first_asked):
    sizes = []

    def act(node, tick):
        if tick >= first_asked:
            assert all(symbol in node.decoded for symbol in range(max(0, tick - 20), tick + 1))
            assert node.gained == [tick] and node.decoded[tick].terms == {tick: 1}
            sizes.append(len(node.decoded))

    source = station(act)
    for tick in range(200):
        source.step(tick, [b"xy"], [b""])
    assert max(sizes) < 60 and max(sizes[-50:]) <= 33


def test_a_sink_gives_a_message_once_even_if_it_comes_again_when_forgotten():
    sink, completed = station(lambda node, tick: None, "t", deadline=2), []
    for tick in range(40):
        sink.step(tick, None, [msgpack.packb(tick % 15) + b"xy"])
        completed += [number for number, _ in sink.completed]
    assert completed == list(range(15))


def twice(node, tick):
    node.send("e1", node.arrived[0])
    node.send("e1", node.arrived[0])


def foreign_packet():
    kept = []
    station(lambda node, tick: kept.extend(node.arrived)).step(0, [b"xy"], [b""])
    return kept[0]


FOREIGN = foreign_packet()
MISTAKES = [
    (lambda node, tick: 1 / 0, "ZeroDivisionError"),
    (lambda node, tick: exit(3), "SystemExit: 3"),
    (lambda node, tick: random.choice([]), "IndexError"),
    (lambda node, tick: [node.reply("e0", k) for k in (1, 2)], 'replies twice on "e0"'),
    (lambda node, tick: node.send("e0", node.arrived[0]), '"e0" is no output'),
    (lambda node, tick: node.reply(node.outputs[0], 1), '"e1" is no input'),
    (lambda node, tick: node.send("e1", FOREIGN), "did not arrive here"),
    (lambda node, tick: node.combine([FOREIGN]), "did not arrive here"),
    (lambda node, tick: node.send("e1", Packet(node, {9: 1}, b"xy")), "did not arrive here"),
    (lambda node, tick: node.send("e1", b"xy"), "expected a packet"),
    (lambda node, tick: node.arrived[0].terms.update({9: 1}), "AttributeError"),
    (lambda node, tick: setattr(node.arrived[0], "terms", {9: 1}), "AttributeError"),
    (lambda node, tick: node.decoded[9], "KeyError: 9"),
    (lambda node, tick: node.reply("e0", node.arrived[0]), "that msgpack takes"),
    (lambda node, tick: node.reply("e0", bytes(1022)), "1,025 bytes is past the limit"),
    (lambda node, tick: node.combine(node.arrived, [256]), "below 256"),
    (lambda node, tick: node.combine(node.arrived, [1, 1]), "but 2 factors"),
]


@pytest.mark.parametrize(("act", "words"), [*MISTAKES, (twice, 'sends twice on "e1"')])
def test_a_mistake_names_the_node_the_tick_and_the_line(act, words):
    number = act.__code__.co_firstlineno + 2 * (act is twice)
    with pytest.raises(ProtocolError) as caught:
        station(act, "n1").step(0, None, [b"\0xy", b""])
    assert str(caught.value).startswith(f'node "n1", tick 0: {__file__}, line {number}: ')
    assert words in str(caught.value)


def test_a_mistake_in_making_the_protocol_is_named_too(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "import testbed\nclass Mine(testbed.Protocol):\n"
        "  def __init__(self, node): node.loss\n  def step(self, tick): pass\n"
    )
    with pytest.raises(ProtocolError, match=r'node "s", tick 0: .*mine.py, line 3: Attrib'):
        drive(line(1), file, messages=1)


def test_a_packet_that_never_stops_growing_is_refused():
    kept = []

    def act(node, tick):
        kept[:] = [node.combine([*kept, *node.arrived])] if tick % 500 == 0 else kept + node.arrived
        if tick % 500 == 0:
            node.send("e0", kept[0])

    source = station(act)
    with pytest.raises(ProtocolError, match=r"tick 8500: .* leave old symbols out"):
        for tick in range(9000):
            source.step(tick, [b"xy"], [b""])
