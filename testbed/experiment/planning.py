"""How long a run must last by the theory, and whether it fits in memory."""

from dataclasses import replace

from testbed.algebra.matrices import DigitMatrix, to_digit_matrices
from testbed.algebra.reconstruction import digits_to_reconstruct
from testbed.emulation.plan import Plan, busy_edges
from testbed.emulation.settings import Settings
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.support.memory import check_memory
from testbed.theory.analysis import Analysis
from testbed.theory.vectors import CodingVectors

_BYTES_OBJECT = 48


def make_plan(
    scenario: Scenario, settings: Settings, analysis: Analysis, vectors: CodingVectors
) -> Plan:
    total = settings.ticks
    for name, sink in analysis.sinks.items():
        inputs, valuations = inputs_of(scenario)[name], sink.invariant_valuations
        if sink.optimal_delay is None:
            # The sink must get the chance to prove for itself that it cannot decode.
            total = max(total, 1 + max(valuations, default=0))
            if len(valuations) < len(inputs):
                total = max(total, 1 + code_of(scenario).order_bound(inputs) - sum(valuations))
        elif settings.delay is not None and settings.delay < sink.optimal_delay:
            least = max(s.optimal_delay or 0 for s in analysis.sinks.values())
            raise InputError(
                f"--delay {settings.delay} is below the optimum of sink {quoted(name)}, which is "
                f"{sink.optimal_delay}; the least that serves every sink is {least}"
            )
        else:
            total = max(total, settings.ticks + max(settings.delay or 0, sink.optimal_delay))
    plan = Plan(scenario, settings, total)
    if settings.trace:
        streams = sum(len(inputs_of(scenario)[sink]) + scenario.rate for sink in scenario.sinks)
        limits.at_most(streams * total, limits.TRACED_DIGITS, "digits in a --trace")
    remedy = "use fewer lanes, ticks or sinks, or the online decoder"
    check_memory(memory_needed(plan), "this run", remedy)
    if settings.decoder != "invariant":
        return plan
    return replace(plan, handed={sink: _terms_of_f(plan, sink, vectors) for sink in scenario.sinks})


def _terms_of_f(plan: Plan, sink: str, vectors: CodingVectors) -> list[DigitMatrix]:
    count = digits_to_reconstruct(plan.order_bound(sink))
    series = vectors.series(inputs_of(plan.scenario)[sink], count)
    return to_digit_matrices(plan.code.ring, series, count)


def memory_needed(plan: Plan) -> int:
    """A generous estimate of the bytes that a run holds beyond the interpreter's own."""
    settings, code, ticks = plan.settings, plan.code, plan.total_ticks
    kernel = plan.shape.kernel
    frame = plan.frame_bytes + _BYTES_OBJECT
    row = plan.frame_bytes * kernel.row_type.itemsize // kernel.frame_type.itemsize + _BYTES_OBJECT
    copies = 3 if settings.transport == "udp" else 1
    holds = [code.holds[edge] for edge in busy_edges(plan.scenario)]
    needed = frame * sum(min(ticks, copies * (hold + plan.window)) for hold in holds)
    for inputs, outputs in _node_memories(plan):
        needed += inputs * (2 * row + 8 * outputs)
    for sink in plan.scenario.sinks:
        inputs = len(inputs_of(plan.scenario)[sink])
        learning = digits_to_reconstruct(plan.order_bound(sink) + 8) + (settings.delay or 0)
        remembered = ticks if settings.decoder in ("literal", "direct") else min(ticks, learning)
        needed += 4 * remembered * max(inputs, code.rate) * row
    return needed


def _node_memories(plan: Plan) -> list[tuple[int, int]]:
    """For each node, how many past frames its mixer keeps, and how many outputs it has."""
    depth: dict[str, float] = {}
    outputs: dict[str, int] = {}
    for edge, memory in zip(plan.scenario.edges, plan.code.memories, strict=True):
        depth[edge.tail] = max(depth.get(edge.tail, 0), memory)
        outputs[edge.tail] = outputs.get(edge.tail, 0) + 1
    inputs = inputs_of(plan.scenario)
    return [
        (int(depth[node] + 1) * (len(inputs[node]) + plan.code.rate + count), count)
        for node, count in outputs.items()
    ]
