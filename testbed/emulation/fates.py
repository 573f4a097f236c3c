"""The one source of each slot's fate. A slot is an edge at the tick at which its frame arrives."""

import itertools
from collections.abc import Iterator
from operator import or_

from testbed.emulation.plan import Plan
from testbed.scenario.erasures import LostTicks
from testbed.scenario.links import links_of
from testbed.support.seeds import random_stream
from testbed.transport.faults import LossChain


class Fates:
    def __init__(self, plan: Plan) -> None:
        self._plan, repair, edges = plan, plan.settings.repair, plan.scenario.edges
        self._scripted: dict[int, LostTicks] = {}
        if not repair:
            return
        numbers = {edge.name: number for number, edge in enumerate(edges)}
        link_of = {edge: link for link in links_of(edges) for edge in link}
        self._scripted = {numbers[name]: lost for name, lost in repair.erased().items()}
        for failure in repair.failures:
            stop = plan.total_ticks if failure.ticks is None else failure.tick + failure.ticks
            down = LostTicks([(failure.tick, stop)])
            for edge in link_of[numbers[failure.edge]]:
                self._scripted[edge] = down | self._scripted.get(edge, LostTicks())

    def of(self, edge: int) -> Iterator[bool] | None:
        """Whether each frame is lost, from the first that the edge's tail makes. None if never."""
        settings, name = self._plan.settings, self._plan.scenario.edges[edge].name
        causes: list[Iterator[bool]] = []
        if settings.transport == "memory" and (faults := settings.faults_of(name)).loss:
            chain = LossChain(faults, random_stream(settings.seed, "loss", name))
            causes.append(iter(chain.is_lost, None))
        if edge in self._scripted:
            ticks = itertools.count(self._plan.code.holds[edge])
            causes.append(map(self._scripted[edge].__contains__, ticks))
        # Every cause is asked at every tick, so that a failure does not shift the losses after it.
        return map(or_, *causes) if len(causes) > 1 else next(iter(causes), None)
