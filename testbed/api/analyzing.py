"""The theory alone."""

from testbed.api.scenarios import named
from testbed.scenario.model import Scenario
from testbed.support.reading import PathName
from testbed.theory import analysis


def analyze(scenario: Scenario | PathName) -> analysis.Analysis:
    """Each sink's optimal delay, by algebra alone."""
    return analysis.analyze(named(scenario)[0])
