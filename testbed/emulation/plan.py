"""What every host needs to know in order to run its nodes. No sink's delay is part of it."""

from dataclasses import dataclass
from functools import cached_property

from testbed.algebra.reconstruction import digits_to_reconstruct
from testbed.coding.payloads import Shape
from testbed.emulation.settings import Settings, shape_of
from testbed.scenario.code import Code
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.theory.analysis import Analysis

# The frames and bytes that a channel holds beyond its delay. UDP needs more, to fill a round trip.
_WINDOWS = {"memory": (64, 2**16), "udp": (256, 2**18)}
_BYTES_OBJECT = 48


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    settings: Settings
    total_ticks: int
    """When all nodes stop. The messages come first, and zeros fill the rest."""

    @property
    def code(self) -> Code:
        return code_of(self.scenario)

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.scenario, self.settings.lanes)

    @cached_property
    def frame_bytes(self) -> int:
        size = self.shape.kernel.frame_bytes
        return size(self.scenario.rate) + size(self.settings.lanes)

    @cached_property
    def window(self) -> int:
        frames, size = _WINDOWS[self.settings.transport]
        return max(2, min(frames, size // self.frame_bytes))

    def order_bound(self, sink: str) -> int:
        return self.code.order_bound(inputs_of(self.scenario)[sink])


def make_plan(scenario: Scenario, settings: Settings, analysis: Analysis) -> Plan:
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
    limits.check_memory(memory_needed(plan), "this run", remedy)
    return plan


def memory_needed(plan: Plan) -> int:
    """A generous estimate of the bytes that a run holds beyond the interpreter's own."""
    settings, code, ticks = plan.settings, plan.code, plan.total_ticks
    kernel = plan.shape.kernel
    frame = plan.frame_bytes + _BYTES_OBJECT
    row = plan.frame_bytes * kernel.row_type.itemsize // kernel.frame_type.itemsize + _BYTES_OBJECT
    copies = 3 if settings.transport == "udp" else 1
    needed = frame * sum(min(ticks, copies * (hold + plan.window)) for hold in code.holds)
    for inputs, outputs in _node_memories(plan):
        needed += inputs * (2 * row + 8 * outputs)
    for sink in plan.scenario.sinks:
        inputs = len(inputs_of(plan.scenario)[sink])
        learning = digits_to_reconstruct(plan.order_bound(sink) + 8) + (settings.delay or 0)
        remembered = ticks if settings.decoder in ("literal", "direct") else min(ticks, learning)
        needed += 4 * remembered * max(inputs, code.rate) * row
        if settings.pace:
            needed += 40 * ticks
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
