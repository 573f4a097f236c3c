"""One sink's decoding, step by step, on frames from the emulated network."""

from collections.abc import Sequence
from dataclasses import dataclass

import trio

from testbed.algebra.kernels import Array, Frames
from testbed.algebra.matrices import DigitMatrix, from_digit_matrices
from testbed.algebra.smith import variant_decoding_matrix
from testbed.coding.decoders.base import Setting
from testbed.coding.decoders.literal import LiteralDecoder
from testbed.coding.pilots import split_frames
from testbed.emulation.node import run_nodes
from testbed.emulation.plan import Plan
from testbed.emulation.source import Source, payload
from testbed.emulation.subnetwork import Subnetwork
from testbed.scenario.model import inputs_of

Vector = list[int | str]
"""Digits are integers. A carry that is not one is an expression, such as 1-i."""


@dataclass(frozen=True)
class Step:
    """The state of Algorithm 2' once it has decoded m_t: one column of the paper's Table I."""

    carries: list[Vector]
    window: list[Vector]
    message: Vector


@dataclass(frozen=True)
class Walkthrough:
    terms: list[DigitMatrix]
    """F_0, F_1, …, as the pilots brought them."""
    received: list[Vector]
    steps: list[Step]


class _Recording:
    def __init__(self) -> None:
        self.ticks: list[Frames] = []

    def hear(self, tick: int, frames: Frames) -> None:
        self.ticks.append(list(frames))


def walk_through(plan: Plan, sink: str, delay: int | None) -> Walkthrough:
    """With no `delay`, the sink only listens."""
    scenario, kernel, recording = plan.scenario, plan.shape.kernel, _Recording()
    subnetwork = Subnetwork(scenario, inputs_of(scenario), plan.frame_bytes, plan.window)
    nodes = subnetwork.nodes(Source(plan, payload(plan, None), None).emit, {sink: recording})
    trio.run(run_nodes, nodes, plan.total_ticks)

    def vector(rows: Array) -> Vector:
        return [int(digit) for digit in kernel.to_digits(rows, 1).ravel()]

    def carry(sums: Array | int) -> Vector:
        if isinstance(sums, int):
            return [0] * len(inputs_of(scenario)[sink])
        return kernel.describe(sums)

    heard: Sequence[Frames] = [frames for frames in recording.ticks if frames]
    parts = [split_frames(kernel, scenario.rate, frames) for frames in heard]
    terms, steps = [pilots.T.tolist() for pilots, _ in parts], []
    if delay is not None:
        head = from_digit_matrices(kernel.ring, terms[: delay + 1])
        a0 = variant_decoding_matrix(kernel.ring, head, delay)
        decoder = LiteralDecoder(Setting(kernel, scenario.rate, 1, 0, delay, a0))
        for frames in heard:
            if message := decoder.push(frames):
                carries = list(map(carry, decoder.carries))
                window = list(map(vector, decoder.window))
                steps.append(Step(carries, window, vector(kernel.load(message))))
    return Walkthrough(terms, [vector(data) for _, data in parts], steps)
