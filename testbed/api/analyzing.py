"""The theory alone."""

from collections.abc import Sequence
from typing import Annotated, Any, TypedDict, Unpack

from testbed.api.networks import open_scenario
from testbed.design.options import DesignOptions
from testbed.support import limits
from testbed.support.options import headed, options_of, parse_options, switch, takes, whole
from testbed.support.reprs import brief
from testbed.support.shared_options import MatrixOptions, SeedOptions
from testbed.theory.properties import CodeProperties
from testbed.topology.options import ReadingOptions
from testbed.views.analysis_latex import analysis_latex
from testbed.views.symbolic import sympy_matrix


@headed("What to find")
class QuestionOptions(TypedDict, total=False):
    failures: Annotated[
        int | None,
        whole("K", "Each sink's delay after up to K links have failed.", 0, limits.EDGES),
    ]
    details: Annotated[bool, switch("The coding vectors, tests, matrices and witness.")]


class AnalyzeKeywords(QuestionOptions, MatrixOptions, DesignOptions, SeedOptions, ReadingOptions):
    pass


ANALYZE_OPTIONS = options_of(AnalyzeKeywords)


class Analysis(CodeProperties):
    """What `analyze` finds. The keys of `analyze --brief --json` are its attributes."""

    def to_sympy(self, matrix: Sequence[Sequence[str]] | Sequence[str]) -> Any:
        """A matrix of the `workings` as a SymPy matrix. A vector becomes one row."""
        return sympy_matrix(self.ring, matrix)

    def to_latex(self) -> str:
        """What `analyze --latex` prints. The matrices are there if the `workings` are."""
        return analysis_latex(self)

    def __repr__(self) -> str:
        delays = brief({name: sink.optimal_delay for name, sink in self.sinks.items()})
        return f"<Analysis over {self.ring} at rate {self.rate}: optimal delays {delays}>"


@takes(ANALYZE_OPTIONS)
def analyze(scenario: Any = None, **options: Unpack[AnalyzeKeywords]) -> Analysis:
    """Each sink's optimal delay, by algebra alone.

    `failures=K` adds what happens when up to K links fail, and `details=True` the `workings`.
    """
    given = parse_options(ANALYZE_OPTIONS, options)
    opened, _ = open_scenario(scenario, given, uses_seed=False)
    return Analysis.of(opened, given.get("failures"), "details" in given)
