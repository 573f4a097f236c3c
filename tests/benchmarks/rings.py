"""The rings with carries of their own kind, each beside Z(3)."""

import testbed
from tests.benchmarks.measuring import Row, best_times
from tests.benchmarks.speed import checked_run

RINGS = [
    "Z[i](1+i)",
    "Z[i](2+i)",
    "Z[w](1-w)",
    "Z[w](3+w)",
    "GF(2)[x](x^2+x+1)",
    "GF(3)[x](x^2+1)",
    "GF(2)[x](x^8+x^4+x^3+x+1)",
]
_TICKS = 1000
_SIZES = [(_TICKS, 1), (10 * _TICKS, 1), (_TICKS, 256)]


def _dense_code(ring):
    return testbed.design_code("regular:20,4", sinks="5,10,15", rate=2, ring=ring, method="random")


def _job(ring, ticks, lanes):
    scenario = _dense_code(ring)
    return lambda: checked_run(scenario, ticks=ticks, lanes=lanes)


def rings():
    jobs = {(ring, size): _job(ring, *size) for ring in ("Z(3)", *RINGS) for size in _SIZES}
    seconds = dict(zip(jobs, best_times(*jobs.values(), rounds=2), strict=True))
    _, peer, wide_peer = (seconds["Z(3)", size] for size in _SIZES)
    for ring in RINGS:
        short, long, wide = (seconds[ring, size] for size in _SIZES)
        detail = f"{short:.2f} s, then {long:.2f} s"
        yield Row(f"Ten times the ticks in `{ring}`", detail, long / short, at_most=11)
        for lanes, ticks, ours, theirs in (
            ("1 lane", 10 * _TICKS, long, peer),
            ("256 lanes", _TICKS, wide, wide_peer),
        ):
            detail = f"{ticks / ours:,.0f} ticks/s; `Z(3)` {ticks / theirs:,.0f}"
            yield Row(f"`{ring}`, {lanes}", detail, theirs / ours, at_least=1 / 3)
