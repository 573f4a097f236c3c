"""The theory alone."""

from collections.abc import Sequence
from typing import Any

from testbed.api.analysis_tables import sections
from testbed.api.scenarios import named
from testbed.api.symbolic import sympy_matrix
from testbed.scenario.model import Scenario
from testbed.support.reading import PathName
from testbed.theory.findings import Findings


class Analysis(Findings):
    """What `analyze` finds. The keys of `analyze --brief --json` are its attributes."""

    def to_sympy(self, matrix: Sequence[Sequence[str]] | Sequence[str]) -> Any:
        """A matrix of the `workings` as a SymPy matrix. A vector becomes one row."""
        return sympy_matrix(self.ring, matrix)

    def _repr_html_(self) -> str:
        # Templates are slow to import, and only a notebook needs them here.
        from testbed.report.page import render

        return render("analysis.html", ring=self.ring, rate=self.rate, sections=sections(self))


def analyze(
    scenario: Scenario | PathName, *, failures: int | None = None, details: bool = False
) -> Analysis:
    """Each sink's optimal delay, by algebra alone.

    `failures=K` adds what happens when up to K links fail, and `details=True` the `workings`.
    """
    return Analysis.of(named(scenario)[0], failures, details)
