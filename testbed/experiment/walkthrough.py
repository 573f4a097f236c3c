"""One sink's decoding, step by step, on frames from the emulated network."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import trio

from testbed.algebra.kernels import Array, Frames
from testbed.algebra.matrices import DigitMatrix, from_digit_matrices
from testbed.algebra.smith import variant_decoding_matrix
from testbed.coding.decoders.base import Setting
from testbed.coding.decoders.literal import LiteralDecoder
from testbed.coding.pilots import split_frames
from testbed.emulation.code_node import code_nodes
from testbed.emulation.node import run_nodes
from testbed.emulation.plan import Plan
from testbed.emulation.source import Source, payload, with_impulse
from testbed.emulation.subnetwork import Subnetwork
from testbed.experiment.resolving import resolve_settings
from testbed.scenario.model import Scenario, inputs_of
from testbed.support import limits
from testbed.support.documents import as_document
from testbed.support.errors import InputError, choose, listed
from testbed.support.options import Given
from testbed.theory.optima import SinkOptimum, find_optima
from testbed.theory.workings import SinkWorkings, all_vectors, finite_test, work_out

MOST_TICKS = 1000
_DEFAULT_TICKS = 4
Vector = list[int | str]
"""Digits are integers. A carry that is not one is an expression, such as 1-i."""


@dataclass(frozen=True)
class Step:
    """The state of Algorithm 2' once it has decoded m_t: one column of the paper's Table I."""

    carries: list[Vector]
    window: list[Vector]
    message: Vector


@dataclass(frozen=True, repr=False)
class Walkthrough:
    sink: str
    rate: int
    theory: SinkOptimum
    workings: SinkWorkings
    precision: int | None
    terms: list[DigitMatrix]
    """F_0, F_1, …, as the pilots brought them."""
    received: list[Vector]
    steps: list[Step]

    def to_dict(self) -> dict[str, Any]:
        """What `explain --json` prints."""
        walk = {"terms": self.terms, "received": self.received, "steps": self.steps}
        parts = map(as_document, (self.theory, self.workings, walk))
        return {"sink": self.sink} | {key: value for part in parts for key, value in part.items()}


class _Recording:
    def __init__(self) -> None:
        self.ticks: list[Frames] = []

    def hear(self, tick: int, frames: Frames) -> None:
        self.ticks.append(list(frames))


def walk_through(scenario: Scenario, given: Given) -> Walkthrough:
    if "sink" not in given and len(scenario.sinks) > 1:
        raise InputError(f"choose a --sink from {listed(scenario.sinks)}")
    sink = choose(given.get("sink", scenario.sinks[0]), scenario.sinks, "sink")
    settings = resolve_settings(scenario, {"ticks": _DEFAULT_TICKS} | given)
    vectors = all_vectors(scenario)
    optima = find_optima(scenario, vectors)
    theory = optima.sinks[sink]
    last = max(theory.invariant_valuations, default=0)
    limits.at_most(settings.ticks + last, MOST_TICKS, "ticks of messages and delay to explain")
    workings = work_out(scenario, optima, vectors)
    shown, inputs = workings.sinks[sink], inputs_of(scenario)[sink]
    shown.finite_test = [finite_test(vectors, inputs, delay) for delay in range(last + 1)]
    plan = Plan(scenario, settings, settings.ticks + last)
    # In its own thread, trio cannot meet the caller's event loop.
    with ThreadPoolExecutor(1) as thread:
        walk = thread.submit(_walk, plan, sink, theory.optimal_delay).result()
    return Walkthrough(sink, scenario.rate, theory, shown, workings.precision, *walk)


def _walk(
    plan: Plan, sink: str, delay: int | None
) -> tuple[list[DigitMatrix], list[Vector], list[Step]]:
    """With no `delay`, the sink only listens."""
    scenario, kernel, recording = plan.scenario, plan.shape.kernel, _Recording()
    subnetwork = Subnetwork(plan.wires, inputs_of(scenario), plan.blank, plan.window)
    nodes = code_nodes(
        scenario,
        subnetwork,
        Source(with_impulse(plan, payload(plan, None)), None).emit,
        {sink: recording},
    )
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
    return terms, [vector(data) for _, data in parts], steps
