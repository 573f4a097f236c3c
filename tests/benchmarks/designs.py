"""`make designs`: how good the designed codes are. The tables are those of docs/design.md."""

import itertools
import time
from collections import Counter
from statistics import mean

import testbed
from testbed.design.request import pose
from testbed.topology.loading import open_network
from tests.design.exhaustive import best_by_exhaustion, small_graphs
from tests.design.exhaustive_routing import best_routing_by_exhaustion, routing_graphs
from tests.design.networks import blank, like_six_nodes, score, through_each_failure
from tests.helpers import RINGS

BACKBONES = [
    *(f"sndlib/{name}" for name in ("cost266", "germany50", "janos-us", "nobel-eu")),
    *(f"topozoo/{name}" for name in ("Abilene", "AttMpls", "Bics", "Dfn", "Geant2012", "Uunet")),
]
SMALL_GRAPHS = 300
SHAPES_PER_RING = 4


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def worst_and_mean(delays):
    delays = list(delays)
    return f"{max(delays)} / {mean(delays):.2f}"


def backbones():
    """Each one's name, its topology, and a node of highest degree."""
    for name in BACKBONES:
        topology = open_network(f"topohub:{name}", {})
        [(source, _)] = Counter(edge.tail for edge in topology.edges).most_common(1)
        yield name, topology, source


def routing_beside_coding():
    names = "routing", "fastest", "random"
    schemes = (f"`{name}`" for name in names)
    header("Network", "Source", *schemes, "Bound", "Routing is", "Links", "Mixing")
    for name, _, source in backbones():
        options = {"source": source, "sinks": "random:8", "rate": 2, "protect": 0}
        found = testbed.compare(f"topohub:{name}", ticks=200, **options)
        assert found.verdict == "optimal"
        routing, fastest, _ = compared = [found.schemes[key] for key in names]
        assert fastest.worst_delay <= routing.worst_delay
        row(
            name,
            source,
            *(worst_and_mean(scheme.delays.values()) for scheme in compared),
            worst_and_mean(fastest.bounds.values()),
            found.routing["status"],
            f"{routing.links_used} / {fastest.links_used} / {found.links}",
            len(fastest.mixing_nodes),
        )


def protection():
    after = "After a failure", "Its bound", "Measured", "Lost"
    header("Network", "Rate", "No failure", *after, "Links", "Fatal to `fastest`")
    for name, topology, source in backbones():
        spare = pose(topology, source=source, sinks="all", rate=2, protect=1).sinks
        options = {"source": source, "rate": 2 if len(spare) >= 8 else 1}
        code = testbed.design_code(f"topohub:{name}", sinks="random:8", protect=1, **options)
        theory, (lost, longest) = testbed.analyze(code, failures=1), through_each_failure(code)
        sinks = theory.sinks.values()
        assert all(longest[key] <= sink.failures.worst_delay for key, sink in theory.sinks.items())
        plain = testbed.design_code(f"topohub:{name}", sinks=code.sinks, **options)
        exposed = testbed.analyze(plain, failures=1)
        cases = (case for sink in exposed.sinks.values() for case in sink.failures.cases)
        row(
            name,
            code.rate,
            max(sink.optimal_delay for sink in sinks),
            max(sink.failures.worst_delay for sink in sinks),
            max(sink.failures.worst_bound for sink in sinks),
            max(longest.values()),
            sum(lost.values()),
            theory.resources.links_used,
            f"{len({case.links[0] for case in cases if case.at_fault})} of "
            f"{exposed.resources.links_used}",
        )


def all_of_geant():
    header("Method", "Worst", "Total", "Coefficients", "CPU seconds", "Description")
    for method in ("routing", "fastest"):
        options = {"source": "NL", "sinks": "all", "rate": 2, "method": method}
        start = time.process_time()
        code = testbed.design_code("topohub:topozoo/Geant2012", **options)
        row(method, *score(code), f"{time.process_time() - start:.0f}", code.description)


def cancellation():
    met = 0
    for seed, (ring, digits) in enumerate(RINGS * SHAPES_PER_RING):
        edges, delay = like_six_nodes(seed)
        met += score(testbed.design_code(blank(edges, ["t"], 2, ring, digits)))[0] <= delay
    print(f"\nOf {seed + 1} networks like the six nodes, over {len(RINGS)} rings and digit sets,")
    print(f"`fastest` reached the delay of the cancelling code in {met}.")


def routing_against_exhaustive_search():
    tally = Counter()
    for edges, sinks, rate in itertools.islice(routing_graphs(0), SMALL_GRAPHS):
        try:
            found = score(testbed.design_code(blank(edges, sinks, rate), method="routing"))
        except testbed.InputError:
            found = None
        best = best_routing_by_exhaustion(edges, sinks, rate)
        tally.update(equal=found == best, impossible=best is None)
    print(
        f"\nOf {SMALL_GRAPHS} small graphs, `routing` equals exhaustive search in {tally['equal']}."
    )
    print(f"In {tally['impossible']}, there is no routing.")


def fastest_against_exhaustive_search():
    tally = Counter()
    for graph, edges in itertools.islice(small_graphs(0), SMALL_GRAPHS):
        best, options = best_by_exhaustion(edges), {"source": "s", "sinks": "t,u", "rate": 2}
        found = score(testbed.design_code(graph, ring="GF(2)", memory=0, **options))
        assert found >= best
        tally.update(length for length in (1, 2, 3) if found[:length] == best[:length])
        tally["above"] += best[0] > max(
            sink.lower_bound
            for sink in testbed.analyze(
                testbed.design_code(graph, method="sample", **options)
            ).sinks.values()
        )
    print(f"\nOf {SMALL_GRAPHS} small graphs, `fastest` found the least worst delay in {tally[1]},")
    print(f"the least mean too in {tally[2]}, and the fewest coefficients as well in {tally[3]}.")
    print(f"In {tally['above']}, no code that was searched meets the bound at the worst sink.")


routing_beside_coding()
protection()
all_of_geant()
cancellation()
routing_against_exhaustive_search()
fastest_against_exhaustive_search()
