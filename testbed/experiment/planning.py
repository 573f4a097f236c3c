"""How long a run must last by the theory, and whether it fits in memory."""

from dataclasses import replace

from testbed.algebra.matrices import DigitMatrix, to_digit_matrices
from testbed.algebra.reconstruction import digits_to_reconstruct
from testbed.emulation.plan import Plan, busy_edges
from testbed.emulation.settings import Repair, Settings
from testbed.scenario.links import links_of
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support import limits
from testbed.support.errors import InputError, listed, note, quoted
from testbed.support.memory import check_memory
from testbed.support.units import counted
from testbed.theory.optima import Optima
from testbed.theory.vectors import CodingVectors

_BYTES_OBJECT = 48
_TERM_BYTES = 16


def make_plan(
    scenario: Scenario, settings: Settings, analysis: Optima, vectors: CodingVectors
) -> Plan:
    repair = settings.repair
    if repair:
        total = repair.schedule.tick_of(settings.ticks - 1) + repair.deadline + 1
    else:
        total = _lossless_ticks(scenario, settings, analysis)
    plan = Plan(scenario, settings, total)
    if repair:
        _check_repair(plan, repair)
        _note_short_deadline(repair, analysis)
    if settings.trace:
        streams = sum(len(inputs_of(scenario)[sink]) + scenario.rate for sink in scenario.sinks)
        limits.at_most(streams * total, limits.TRACED_DIGITS, "digits in a --trace")
    remedy = "use fewer lanes, ticks or sinks, or the online decoder"
    check_memory(memory_needed(plan), "this run", remedy)
    if settings.decoder != "invariant":
        return plan
    return replace(plan, handed={sink: _terms_of_f(plan, sink, vectors) for sink in scenario.sinks})


def _lossless_ticks(scenario: Scenario, settings: Settings, analysis: Optima) -> int:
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
    return total


def _check_repair(plan: Plan, repair: Repair) -> None:
    """Refuse what cannot be done, and say what would otherwise pass unnoticed."""
    total, numbers = plan.total_ticks, {e.name: k for k, e in enumerate(plan.scenario.edges)}
    busy = set(busy_edges(plan.scenario))
    in_use = {
        edge for link in links_of(plan.scenario.edges) if busy.intersection(link) for edge in link
    }
    if plan.is_recursive:
        why = "this code is recursive and each frame has a pilot for every tick"
        if plan.settings.live and not plan.settings.live.has_set_end:
            raise InputError(f"{why}, so give a short --duration, or design one with --protect")
        check_memory(memory_needed(plan), "this run", f"make it shorter, as {why}")
        note(
            f"this code is recursive and never forgets, so each frame bears pilots for all "
            f"{total:,} ticks, and the run's time grows with the square of its length or faster"
        )
    for failure in repair.failures:
        if failure.tick >= total:
            raise InputError(f"--fail {quoted(str(failure))}: the run ends at tick {total - 1:,}")
        if numbers[failure.edge] not in in_use:
            note(
                f"--fail {quoted(str(failure))} changes nothing, as the code does not use that link"
            )
    spells = [spell for lost in (repair.erasures or {}).values() for spell in lost]
    if beyond := sum(max(0, stop - max(start, total)) for start, stop in spells):
        note(f"--erasures names {counted(beyond, 'frame')} past the run's last tick, {total - 1:,}")


def _note_short_deadline(repair: Repair, analysis: Optima) -> None:
    delays = {name: sink.optimal_delay or 0 for name, sink in analysis.sinks.items()}
    if slower := [name for name, delay in delays.items() if delay > repair.deadline]:
        note(
            f"--deadline {repair.deadline} is below the delay of {listed(slower)} even with "
            f"nothing lost; {max(delays.values())} would serve every sink"
        )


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
        if settings.repair:
            # At worst every symbol in reach has an equation, which holds all that are in a frame.
            symbols = code.rate * min(ticks, max(plan.pilot_blocks, settings.repair.deadline))
            needed += symbols * (frame + _TERM_BYTES * code.rate * plan.pilot_blocks)
            continue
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
