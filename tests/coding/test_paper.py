"""Examples 1 to 3 and Table I of Sun and Li, on the Shuttle network."""

import itertools

import testbed
from testbed.algebra.kernels import kernel_for
from testbed.algebra.ratio import Ratio
from testbed.algebra.smith import variant_decoding_matrix
from testbed.coding.decoders.base import Setting
from testbed.coding.decoders.literal import LiteralDecoder
from testbed.coding.filters import ratio_filter
from testbed.scenario.model import code_of
from testbed.theory.vectors import CodingVectors
from testbed.theory.workings import all_vectors, work_out

SHUTTLE = testbed.load("shuttle")
RING = code_of(SHUTTLE).ring
KERNEL = kernel_for(RING)
A, B, C = ([edge.name for edge in SHUTTLE.edges].index(name) for name in "abc")
WORKINGS = work_out(SHUTTLE, testbed.analyze(SHUTTLE), all_vectors(SHUTTLE))
MESSAGES = [[2, 1], [2, 1], [1, 2], [1, 1]]
# The paper prints r₁ = (2 2). That is a misprint: its own table follows from (2 0).
RECEIVED = [[1, 0], [2, 0], [0, 2], [0, 1], [1, 2]]


def test_example_1():
    assert [WORKINGS.coding_vectors[edge] for edge in "ab"] == [["2", "0"], ["-z", "-z"]]
    sink = testbed.analyze(SHUTTLE).sinks["v"]
    assert (sink.invariant_valuations, sink.optimal_delay) == ([0, 1], 1)
    assert WORKINGS.sinks["v"].invariant_decoding_matrix == [["z/2", "-z/2"], ["0", "-1"]]


def test_example_2_series():
    series = CodingVectors(code_of(SHUTTLE), [A, B, C]).series([A, B, C], 4)
    assert [[RING.digits(entry, 4) for entry in row] for row in series] == [
        [[2, 0, 0, 0], [0, 2, 2, 2], [2, 2, 2, 2]],
        [[0, 0, 0, 0], [0, 2, 2, 2], [0, 2, 2, 2]],
    ]


def test_example_2_digits_on_channel_c():
    f_c = [[Ratio(RING, RING.integer(-1))], [Ratio(RING, RING.integer(-3))]]
    for x0, y0, x1, y1, x2 in itertools.product(range(3), repeat=5):
        s1, d0 = divmod(2 * x0, 3)
        s2, d1 = divmod(2 * x0 + 2 * y0 + 2 * x1 + s1, 3)
        d2 = (2 * x0 + 2 * y0 + 2 * x1 + 2 * y1 + 2 * x2 + s2) % 3
        channel = ratio_filter(KERNEL, f_c, 1)
        sent = [channel([bytes([x]), bytes([y])]) for x, y in ((x0, y0), (x1, y1), (x2, 0))]
        assert [frames[0][0] for frames in sent] == [d0, d1, d2]


def test_example_3():
    sink = WORKINGS.sinks["v"]
    assert [(test.delay, test.passes) for test in sink.finite_test] == [(0, False), (1, True)]
    assert sink.decoding_matrix == [["2*z", "z"], ["0", "2+z"]]
    run = testbed.run(SHUTTLE, messages=MESSAGES, trace=True).sinks["v"]
    assert [list(r) for r in zip(run.received["a"], run.received["b"], strict=True)] == RECEIVED
    assert run.decoded == MESSAGES


def test_every_cell_of_table_1():
    f = [[[2, 0], [0, 0]]] + [[[0, 2], [0, 2]]] * 4
    a0 = variant_decoding_matrix(RING, [[RING.integer(n) for n in r] for r in ([2, 6], [0, 6])], 1)
    decoder = LiteralDecoder(
        Setting(KERNEL, rate=2, lanes=1, order_bound=0, delay=1, decoding_matrix=a0)
    )
    columns = []
    for term, r in zip(f, RECEIVED, strict=True):
        message = decoder.push([bytes([term[0][e], term[1][e], r[e]]) for e in range(2)])
        if message and not isinstance(decoder.carries[0], int):
            s, window = decoder.carries, decoder.window
            cells = [s[0], window[0], s[1], window[1], s[2], KERNEL.load(message)]
            columns.append([tuple(cell[:, 0].tolist()) for cell in cells])
    assert list(zip(*columns, strict=True)) == [
        ((1, 0), (1, 0), (0, 0)),
        ((1, 0), (2, 0), (2, 0)),
        ((0, 2), (1, 2), (0, 2)),
        ((0, 0), (2, 0), (0, 1)),
        ((0, 2), (1, 5), (0, 8)),
        ((2, 1), (1, 2), (1, 1)),
    ]
