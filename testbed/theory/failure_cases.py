"""Every failure of a scenario's links, as each sink would see it."""

import msgspec

from testbed.scenario.links import bundle_names, links_of
from testbed.scenario.model import Scenario, code_of
from testbed.scenario.resources import sink_inputs
from testbed.support.progress import advance
from testbed.theory.failures import failure_bounds, failure_delays, worst
from testbed.theory.optima import Fault, fault


class FailureCase(msgspec.Struct):
    links: list[str]
    """Each failed link, by the name of its first edge or bundle."""
    delay: int | None
    bound: int | None
    at_fault: Fault | None


class SinkFailures(msgspec.Struct):
    worst_delay: int | None
    worst_bound: int | None
    """Both count the network with no failure too."""
    cases: list[FailureCase]

    def __repr__(self) -> str:
        return (
            f"SinkFailures(worst_delay={self.worst_delay}, worst_bound={self.worst_bound}, "
            f"cases=<{len(self.cases):,} cases>)"
        )


def failure_cases(scenario: Scenario, most: int) -> dict[str, SinkFailures]:
    bundles, links = bundle_names(scenario.edges), links_of(scenario.edges)
    delays = failure_delays(code_of(scenario), links, sink_inputs(scenario), most)
    bounds = failure_bounds(scenario, most)
    names = {failure: [bundles[links[link][0]] for link in failure] for failure in delays}

    def seen_from(sink: int) -> SinkFailures:
        cases = []
        for failure, failed in names.items():
            advance("sinks with their failures listed", sink, len(scenario.sinks))
            delay, bound = delays[failure][sink], bounds[failure][sink]
            cases.append(FailureCase(failed, delay, bound, fault(delay, bound)))
        return SinkFailures(
            worst_delay=worst([case.delay for case in cases]),
            worst_bound=worst([case.bound for case in cases]),
            cases=[case for case in cases if case.links],
        )

    return {name: seen_from(sink) for sink, name in enumerate(scenario.sinks)}
