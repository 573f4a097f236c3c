"""Valid inputs for each fuzz target to start from."""

import msgspec

from testbed.emulation.measurements import Measurements, SinkMeasurements
from testbed.hosts import control
from testbed.scenario.files import bundled_scenarios
from testbed.transport.counters import LinkCounts, PeerCounts, Traffic
from testbed.transport.wire import Ack, Ping, Pong, Probe, Segment
from tests.helpers import DATA
from tests.hosts.test_placement import HOSTS
from tests.topology import test_topologies as samples

_RECORDS = [
    Segment(0, 0, 0.1, False, b"abc"),
    Ack(1, 1, 9, 0.2, [(0, 1)]),
    Probe(0),
    Ping(0.1, b""),
    Pong(0.1, 5.0),
]
_SINK = SinkMeasurements(
    state="decoding",
    valuations=[0, 1],
    symbol_errors=0,
    late_ticks=0,
    delays=[(2, 1)],
    latencies=[1.0, 2.0],
    copy=b"",
    received=[[1, 0]],
    decoded=[[2, 1]],
)
_UPDATE = Measurements(
    ticks_done=3,
    frames=30,
    finished=False,
    sinks={"v": _SINK},
    source_lags=[0.5, 1.5],
    late_ticks=[2],
    traffic=Traffic({0: LinkCounts(1)}, {0: PeerCounts(1)}, {"stale": 1}),
)
_TOPOLOGIES = [
    samples.SNDLIB_NATIVE,
    samples.SNDLIB_XML,
    samples.AWKWARD,
    "Title\nfrom;to;Latency (ms);type\na;b;1,5;Directed\n",
    "(0, 0) (0, 1) {'delay': np.int64(2), 'pos': (1, 2)}\n",
    '<graphml><key id="k" attr.name="lat"><default>1</default></key><graph><node id="a"><data>'
    "<x><NodeLabel>b</NodeLabel></x></data></node>"
    '<edge source="a" target="a" directed="true"/></graph></graphml>',
]

SEEDS = {
    "expression": [bytes([k]) + "-(1+2z)/(1-2*z**2)^-1+D²".encode() for k in range(6)],
    "topology": [
        *(path.read_bytes() for path in sorted((DATA / "inputs").iterdir())),
        *map(str.encode, _TOPOLOGIES),
    ],
    "scenario": [HOSTS.encode(), bundled_scenarios()["trap-mixed"].read_bytes()],
    "datagram": [b"\xc1".join(msgspec.msgpack.encode([record]) for record in _RECORDS)],
    "agent_message": [
        control.encode(message)
        for message in (
            _UPDATE,
            control.Ready(1.0, [0]),
            control.Hello("1", 1),
            control.Peers([("a", 1)]),
        )
    ],
}
