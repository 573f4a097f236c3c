"""`make designs`: how good the designed codes are. The tables are those of docs/design.md."""

import itertools
from collections import Counter
from statistics import mean

import testbed
from testbed.topology.loading import open_network
from tests.design.exhaustive import best_by_exhaustion, small_graphs
from tests.design.test_design import score

BACKBONES = [
    *(f"sndlib/{name}" for name in ("cost266", "germany50", "janos-us", "nobel-eu")),
    *(f"topozoo/{name}" for name in ("Abilene", "AttMpls", "Bics", "Dfn", "Geant2012", "Uunet")),
]
SMALL_GRAPHS = 300


def worst_and_mean(delays):
    delays = list(delays)
    return f"{max(delays)} / {mean(delays):.2f}"


def backbones():
    print("| Network | Nodes | Source | `random` | `fastest` | Bound | Measured | Coefficients |")
    print("|---|---|---|---|---|---|---|---|")
    for name in BACKBONES:
        topology = open_network(f"topohub:{name}", {})
        [(source, _)] = Counter(edge.tail for edge in topology.edges).most_common(1)
        dense, fastest = (
            testbed.design_code(
                f"topohub:{name}", source=source, sinks="random:8", rate=2, method=m
            )
            for m in ("random", "fastest")
        )
        results = [testbed.run(scenario, ticks=200) for scenario in (dense, fastest)]
        assert all(result.verdict == "optimal" for result in results)
        baseline, sinks = (result.sinks.values() for result in results)
        cells = [
            worst_and_mean(sink.optimal_delay for sink in baseline),
            worst_and_mean(sink.optimal_delay for sink in sinks),
            worst_and_mean(sink.lower_bound for sink in sinks),
            worst_and_mean(sink.measured_delay for sink in sinks),
            f"{score(dense)[2]} → {score(fastest)[2]}",
        ]
        print(f"| {name} | {len(topology.nodes)} | {source} | {' | '.join(cells)} |", flush=True)


def against_exhaustive_search():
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


backbones()
against_exhaustive_search()
