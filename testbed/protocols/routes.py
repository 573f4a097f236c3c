"""The routes in a scenario's `mix`.

An edge is on the route of a stream if that stream alone reaches it, and goes on to a sink. The
values of the coefficients do not matter. An edge that adds streams is as spare as an empty one.
"""

from collections import Counter

from testbed.scenario.code import reachable
from testbed.scenario.model import Scenario, code_of


def routed_streams(scenario: Scenario) -> dict[str, int]:
    """By the name of each edge on a route, its stream."""
    code, edges = code_of(scenario), scenario.edges
    arcs = [(feeder, edge) for edge, mix in enumerate(code.mixes) for feeder in mix]
    reached = [reachable([message], arcs) - {message} for message in code.messages]
    stream_counts = Counter(edge for found in reached for edge in found)
    streams = {e: i for i, found in enumerate(reached) for e in found if stream_counts[e] == 1}
    useful = code.upstream(edge for edge in streams if edges[edge].head in scenario.sinks)
    return {edges[edge].name: streams[edge] for edge in sorted(useful)}
