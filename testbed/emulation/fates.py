"""The one source of each slot's fate. A slot is an edge at the tick at which its frame arrives.

A fate depends on the seed, the edge and the tick alone. So it is the same in memory and over UDP,
and whatever is sent in the slot.
"""

import itertools
from collections.abc import Iterator

from testbed.emulation.plan import Plan
from testbed.scenario.erasures import LostTicks
from testbed.scenario.links import links_of
from testbed.support.seeds import random_stream


class Fates:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._repair, edges = plan, plan.settings.repair, plan.scenario.edges
        self._scripted: dict[int, LostTicks] = {}
        if not self._repair:
            return
        numbers = {edge.name: number for number, edge in enumerate(edges)}
        link_of = {edge: link for link in links_of(edges) for edge in link}
        self._scripted = {numbers[name]: lost for name, lost in self._repair.erased().items()}
        for failure in self._repair.failures:
            stop = plan.total_ticks if failure.ticks is None else failure.tick + failure.ticks
            down = LostTicks([(failure.tick, stop)])
            for edge in link_of[numbers[failure.edge]]:
                self._scripted[edge] = down | self._scripted.get(edge, LostTicks())

    def of(self, edge: int) -> Iterator[bool] | None:
        """Whether each frame is lost, from the first that the edge's tail makes. None if never."""
        causes = list(self._causes(edge)) if self._repair else []
        # Every cause is asked at every tick, so that a failure does not shift the losses after it.
        return map(max, *causes) if len(causes) > 1 else next(iter(causes), None)

    def _causes(self, number: int) -> Iterator[Iterator[bool]]:
        edge, settings = self._plan.scenario.edges[number], self._plan.settings
        first_tick, faults = self._plan.code.holds[number], settings.faults_of(edge.name)
        # A code whose every coefficient on this edge delays leaves its first slots unused.
        unused = first_tick - edge.delay
        if faults.loss:
            stream = random_stream(settings.seed, "loss", edge.name)
            drawn = faults.chain().fates(stream)
            # Released seeds give a plain share its first draw in the first slot that is used.
            yield itertools.islice(drawn, unused if isinstance(faults.loss, str) else 0, None)
        if trace := settings.trace_of(edge.name):
            is_shared = edge.name not in settings.traces
            offset = random_stream(settings.seed, "trace", edge.name).randrange(trace.records)
            yield trace.fates(offset * is_shared + unused)
        if number in self._scripted:
            yield map(self._scripted[number].__contains__, itertools.count(first_tick))
