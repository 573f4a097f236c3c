"""What a pattern of nonzero coefficients gives when their values are generic.

A minor of F is a sum over families of paths that share no edge. Generic values let no terms
cancel, so a minor's valuation is the cost of the cheapest family. That makes the rank found here
an upper bound for every code with this pattern.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from testbed.theory.flows import ArcGraph


class PairGraph:
    """Streams as arcs of capacity one, joined wherever a pair has a coefficient."""

    def __init__(
        self,
        lags: Mapping[tuple[int, int], int],
        messages: Sequence[int],
        sinks: Sequence[Iterable[int]],
    ) -> None:
        # Node 0 is the source and the sinks follow. A stream is an arc from n to n + 1.
        streams = dict.fromkeys([*messages, *(stream for pair in lags for stream in pair)])
        start = {stream: 1 + len(sinks) + 2 * k for k, stream in enumerate(streams)}
        arcs = [(start[d] + 1, start[e]) for d, e in lags]
        arcs += [(node, node + 1) for node in start.values()]
        arcs += [(0, start[message]) for message in messages]
        for sink, inputs in enumerate(sinks, 1):
            arcs += [(start[edge] + 1, sink) for edge in inputs if edge in start]
        self._costs = [*lags.values(), *[0] * (len(arcs) - len(lags))]
        self._graph = ArcGraph(1 + len(sinks) + 2 * len(streams), arcs)
        self._rate = len(messages)
        self._arc_of = {stream: arc for arc, stream in enumerate(streams, len(lags))}

    def valuations(self, sink: int, dead: Iterable[int] = ()) -> list[int]:
        """Those of one sink, when the `dead` edges carry nothing."""
        costs: list[float] = list(self._costs)
        for edge in dead:
            costs[self._arc_of[edge]] = inf
        flow = self._graph.cheapest_flow(costs, 0, sink + 1, self._rate)
        return [int(increment) for increment in flow.increments]
