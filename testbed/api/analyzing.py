"""The theory alone."""

from collections.abc import Sequence
from typing import Any

from testbed.api.analysis_latex import findings_latex
from testbed.api.scenarios import named
from testbed.api.symbolic import sympy_matrix
from testbed.scenario.model import Scenario
from testbed.support.display import as_html, brief
from testbed.support.reading import PathName
from testbed.theory.properties import CodeProperties


class Analysis(CodeProperties):
    """What `analyze` finds. The keys of `analyze --brief --json` are its attributes."""

    def to_sympy(self, matrix: Sequence[Sequence[str]] | Sequence[str]) -> Any:
        """A matrix of the `workings` as a SymPy matrix. A vector becomes one row."""
        return sympy_matrix(self.ring, matrix)

    def to_latex(self) -> str:
        """What `analyze --latex` prints. The matrices are there if the `workings` are."""
        return findings_latex(self, every_case=False)

    def __repr__(self) -> str:
        delays = brief({name: sink.optimal_delay for name, sink in self.sinks.items()})
        return f"<Analysis over {self.ring} at rate {self.rate}: optimal delays {delays}>"

    def _repr_html_(self) -> str:
        return as_html(self)


def analyze(
    scenario: Scenario | PathName, *, failures: int | None = None, details: bool = False
) -> Analysis:
    """Each sink's optimal delay, by algebra alone.

    `failures=K` adds what happens when up to K links fail, and `details=True` the `workings`.
    """
    return Analysis.of(named(scenario)[0], failures, details)
