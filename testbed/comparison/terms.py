"""What is the same for every scheme in the race, and the defaults for it."""

import math
from collections.abc import Collection
from fractions import Fraction

from testbed.comparison.format import Terms
from testbed.comparison.rivals import Rivals
from testbed.experiment.loss_settings import LEAST_DEADLINE
from testbed.experiment.resolving import resolve_settings
from testbed.scenario.links import bundle_names, links_of
from testbed.scenario.model import Scenario
from testbed.scenario.resources import used_edges
from testbed.support.options import Given
from testbed.theory.capacity import capacities

MESSAGES = 1000
# The way there, and then three round trips to ask for a frame again, with one way to spare.
_DELAYS_IN_DEADLINE = 8
# A protocol's run costs by the edge. Past this many, the defaults shrink to keep the wait short.
_SMALL_NETWORK = 25
_SEEDS, _SEEDS_IF_LARGE, _LEAST_MESSAGES = 8, 5, 200
_SEEDS_FOR_EACH_TUNING_SEED = 4
_USUAL_SHARE = 0.85
_SHARES_TO_TRY = 0.85, 0.3, 0.5, 0.7, 0.95
_LOAD_STEPS = 20
_SCRIPTS = "fail", "erasures", "loss_trace"


def choose_terms(rivals: Rivals, slowest: int, losses: Given, given: Given) -> Terms:
    """`slowest` is the longest delay that a scheme has with no frame lost."""
    scenario = rivals.schemes["fastest"]
    is_large = len(scenario.edges) > _SMALL_NETWORK
    deadline = given.get("deadline", max(LEAST_DEADLINE, _DELAYS_IN_DEADLINE * slowest))
    messages = MESSAGES
    if is_large and not any(name in losses for name in _SCRIPTS):
        messages = min(MESSAGES, max(_LEAST_MESSAGES, deadline))
    seeds = given.get("seeds", _SEEDS_IF_LARGE if is_large else _SEEDS)
    if isinstance(seeds, int):
        first = given.get("seed", 0) % 2**32 * seeds
        seeds = range(first, first + seeds)
    tuning = max(1, len(seeds) // _SEEDS_FOR_EACH_TUNING_SEED)
    settings = resolve_settings(scenario, losses | {"recovery": "code"})
    capacity = capacity_of(scenario, losses, range(len(scenario.edges)))
    return Terms(
        deadline=deadline,
        messages=given.get("ticks", messages),
        seeds=list(seeds),
        tuning_seeds=list(range(seeds.stop, seeds.stop + tuning)),
        max_lost=given.get("max_lost", 0.0),
        capacity=capacity,
        loads=list(map(float, given_loads(given) or _loads(rivals, losses, capacity, given))),
        is_load_chosen=not given_loads(given),
        is_repeated=bool({"fail", "erasures"} & losses.keys() or any(settings.traces)),
    )


def given_loads(given: Given) -> list[Fraction]:
    if "rest" in given:
        return [1 - Fraction(1, given["rest"])]
    return list(dict.fromkeys(load or Fraction(1) for load in given.get("load", ())))


def capacity_of(scenario: Scenario, losses: Given, usable: Collection[int]) -> float:
    """What these edges carry to every sink in the long run, less the links that fail for good."""
    settings, edges = resolve_settings(scenario, losses | {"recovery": "code"}), scenario.edges
    assert settings.repair
    delivered, bundles = settings.shares_delivered(scenario), bundle_names(edges)
    cut = {failure.edge for failure in settings.repair.failures if failure.ticks is None}
    whole = (link for link in links_of(edges) if cut.isdisjoint(bundles[e] for e in link))
    left = [edge for link in whole for edge in link if edge in usable]
    return min(capacities(scenario, delivered, left).values()) / scenario.rate


def _loads(rivals: Rivals, losses: Given, capacity: float, given: Given) -> list[Fraction]:
    """Round shares of what the routes can carry, so that the protocols can take part."""
    routing, rate = rivals.schemes["routing"], rivals.schemes["fastest"].rate
    routed = capacity_of(routing, losses | {"fail": []}, used_edges(routing))
    carried = min(routed or 1, capacity * rate / routing.rate)
    shares = _SHARES_TO_TRY if "max_lost" in given else [_USUAL_SHARE]
    steps = (max(1, math.floor(round(share * carried * _LOAD_STEPS, 9))) for share in shares)
    loads = [Fraction(step * routing.rate, _LOAD_STEPS * rate) for step in steps]
    if "streaming" in rivals.schemes:
        loads[0] = min(loads[0], rivals.highest_load("streaming"))
    return list(dict.fromkeys(loads))
