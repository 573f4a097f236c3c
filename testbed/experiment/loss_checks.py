"""Before a run under loss: refuse what cannot be done, and say what would pass unnoticed."""

from testbed.algebra.ratio import Ratio
from testbed.emulation.plan import Plan
from testbed.emulation.settings import EVERY_EDGE, Repair
from testbed.scenario.links import links_of
from testbed.scenario.resources import used_edges
from testbed.support.errors import InputError, listed, note, quoted
from testbed.support.units import counted
from testbed.theory.capacity import capacities


def check_losses(plan: Plan) -> None:
    repair = plan.settings.repair
    assert repair
    _check_idle_edges(plan, repair)
    _check_erasures(plan, repair)
    _check_load(plan, repair)


def _check_idle_edges(plan: Plan, repair: Repair) -> None:
    edges, busy = plan.scenario.edges, set(plan.wires)
    in_use = {edges[e].name for link in links_of(edges) if busy.intersection(link) for e in link}
    for failure in repair.failures:
        option = f"--fail {quoted(str(failure))}"
        if failure.tick >= plan.total_ticks:
            raise InputError(f"{option}: the run ends at tick {plan.total_ticks - 1:,}")
        if failure.edge not in in_use:
            note(f"{option} changes nothing, as the code does not use that link")


def _check_erasures(plan: Plan, repair: Repair) -> None:
    erased, early, beyond = repair.erased(), 0, 0
    for wire in plan.wires.values():
        if lost := erased.get(wire.name):
            early += lost.count(stop=wire.hold)
            beyond += lost.count(start=plan.total_ticks)
    if early:
        note(
            f"--erasures names {counted(early, 'tick')} before the first frame of an edge, which "
            "lose nothing; a frame is numbered by the tick at which it arrives, not by the one at "
            "which it is sent"
        )
    if beyond:
        last = plan.total_ticks - 1
        note(f"--erasures names {counted(beyond, 'frame')} past the run's last tick, {last:,}")


def _check_load(plan: Plan, repair: Repair) -> None:
    scenario, settings = plan.scenario, plan.settings
    delivered = [settings.share_delivered(edge.name) for edge in scenario.edges]
    used = None if settings.protocol else used_edges(scenario)
    offered = float(repair.schedule.load * scenario.rate)
    if min(delivered) == 1 and not settings.protocol:
        return
    carried = capacities(scenario, delivered, used)
    if short := [sink for sink, capacity in carried.items() if capacity < offered]:
        note(
            f"under this loss the usable edges have a capacity of {min(carried.values()):.3g} "
            f"symbols a tick to {listed(short)}, but {offered:.3g} are sent, so messages must be "
            "lost or fall ever further behind; lower the --load"
        )


def note_missing_rests(plan: Plan) -> None:
    settings, edges = plan.settings, plan.scenario.edges
    assert settings.repair
    is_scripted = settings.repair.failures or settings.repair.erased()
    can_lose = is_scripted or any(settings.share_delivered(edge.name) < 1 for edge in edges)
    coefficients = (k for e in used_edges(plan.scenario) for k in plan.code.mixes[e].values())
    if can_lose and settings.schedule.load == 1 and any(map(_mixes_past_frames, coefficients)):
        note(
            "this code mixes past frames, and with no rests one lost frame can spoil the messages "
            "after it; pass a --load below 1"
        )


def _mixes_past_frames(coefficient: Ratio) -> bool:
    """A power of z only delays."""
    return coefficient.order() > coefficient.valuation()


def note_idle_faults(plan: Plan) -> None:
    busy = {wire.name for wire in plan.wires.values()}
    repair = plan.settings.repair
    stated = {edge.name: edge.loss for edge in plan.scenario.edges}
    faulty = [e for e, faults in plan.settings.edge_faults.items() if faults.loss != stated[e]]
    traced = [edge for edge in plan.settings.traces if edge != EVERY_EDGE]
    named = dict.fromkeys([*faulty, *traced, *(repair.erased() if repair else ())])
    if idle := [edge for edge in named if edge not in busy]:
        note(f"the code does not use {listed(idle)}, so no frame is lost there")
