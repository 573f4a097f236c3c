"""Generous estimates of the bytes that a run holds beyond the interpreter's own."""

from testbed.emulation.plan import Plan
from testbed.scenario.model import inputs_of

_BYTES_OBJECT = 48


def row_bytes(plan: Plan) -> int:
    """Of a frame in the form that the arithmetic works on."""
    kernel = plan.shape.kernel
    return plan.frame_bytes * kernel.row_type.itemsize // kernel.frame_type.itemsize + _BYTES_OBJECT


def network_bytes(plan: Plan) -> int:
    """In the channels and the mixers."""
    copies = 3 if plan.settings.transport == "udp" else 1
    holds = [wire.hold for wire in plan.wires.values()]
    frames = sum(min(plan.total_ticks, copies * (hold + plan.window)) for hold in holds)
    mixers = sum(
        past * (2 * row_bytes(plan) + 8 * outputs) for past, outputs in _node_memories(plan)
    )
    return frames * (plan.frame_bytes + _BYTES_OBJECT) + mixers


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
