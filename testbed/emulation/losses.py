"""Frames that are lost by order, and those that an edge in memory loses by chance."""

from collections import deque

from testbed.emulation.plan import Plan
from testbed.emulation.subnetwork import Subnetwork
from testbed.scenario.erasures import LostTicks, Spell
from testbed.scenario.links import links_of
from testbed.support.seeds import random_stream
from testbed.transport.faults import LossChain


def scripted_losses(plan: Plan) -> dict[int, LostTicks]:
    """What `--erasures` and `--fail` take from each edge."""
    repair, edges = plan.settings.repair, plan.scenario.edges
    assert repair
    numbers = {edge.name: number for number, edge in enumerate(edges)}
    link_of = {edge: link for link in links_of(edges) for edge in link}
    spells: dict[int, list[Spell]] = {
        numbers[e]: list(s) for e, s in (repair.erasures or {}).items()
    }
    for failure in repair.failures:
        stop = plan.total_ticks if failure.ticks is None else failure.tick + failure.ticks
        for edge in link_of[numbers[failure.edge]]:
            spells.setdefault(edge, []).append((failure.tick, stop))
    return {edge: LostTicks(lost) for edge, lost in spells.items()}


class _LossyFrames(deque[bytes]):
    """The frames of a channel that takes zeros in place of those that are lost."""

    def __init__(self, plan: Plan, edge: int, scripted: LostTicks | None, subnetwork: Subnetwork):
        super().__init__(subnetwork.at_head[edge].frames)
        settings, name = plan.settings, plan.scenario.edges[edge].name
        faults = settings.faults_of(name)
        self._by_chance = LossChain(faults, random_stream(settings.seed, "loss", name)).is_lost
        self._edge, self._scripted, self._subnetwork = edge, scripted or (), subnetwork
        self._tick, self._end = plan.code.holds[edge], plan.total_ticks
        self._zeros = bytes(plan.frame_bytes)

    def append(self, frame: bytes) -> None:
        tick = self._tick
        self._tick += 1
        # Chance is asked first, so that a failure does not shift the losses that follow it.
        if (self._by_chance() or tick in self._scripted) and tick < self._end:
            self._subnetwork.lost.append((self._edge, tick))
            frame = self._zeros
        deque.append(self, frame)


def lose_in_memory(plan: Plan, subnetwork: Subnetwork) -> None:
    """Make the edges that cross no socket lose their frames. The nodes must not be built yet."""
    scripted = scripted_losses(plan)
    for edge, channel in subnetwork.at_head.items():
        can_lose = edge in scripted or plan.settings.faults_of(plan.scenario.edges[edge].name).loss
        if can_lose and subnetwork.at_tail.get(edge) is channel:
            channel.frames = _LossyFrames(plan, edge, scripted.get(edge), subnetwork)
