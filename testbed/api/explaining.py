"""One sink's decoding, tick by tick."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import msgspec

from testbed.api.algorithm_tables import algorithm_paragraphs
from testbed.api.analysis_latex import document_body, sink_paragraph
from testbed.api.scenarios import named
from testbed.emulation.plan import Plan
from testbed.experiment.options import RunOptions, resolve_settings
from testbed.experiment.walkthrough import Walkthrough, walk_through
from testbed.scenario.model import Scenario, inputs_of
from testbed.support import limits
from testbed.support.display import as_html
from testbed.support.errors import InputError, choose, listed
from testbed.support.reading import PathName
from testbed.theory.optima import SinkOptimum, find_optima
from testbed.theory.workings import SinkWorkings, all_vectors, finite_test, work_out

_DEFAULT_TICKS = 4
_MOST_TICKS = 1000


@dataclass(frozen=True)
class Explanation:
    """What `explain` finds. Only `to_dict` and `to_latex` are public."""

    sink: str
    rate: int
    theory: SinkOptimum
    workings: SinkWorkings
    precision: int | None
    walk: Walkthrough

    def to_dict(self) -> dict[str, Any]:
        """What `explain --json` prints."""
        document = {"sink": self.sink}
        for part in (self.theory, self.workings, self.walk):
            document |= msgspec.to_builtins(part)
        return document

    def to_latex(self) -> str:
        """What `explain --latex` prints."""
        delay = self.theory.optimal_delay
        table = () if delay is None else algorithm_paragraphs(self.walk.steps, delay)
        return document_body([sink_paragraph(self.sink, self.workings, self.precision), *table])

    def __repr__(self) -> str:
        return f"<Explanation of sink {self.sink!r}: optimal delay {self.theory.optimal_delay}>"

    def _repr_html_(self) -> str:
        return as_html(self)


def explain(
    scenario: Scenario | PathName,
    sink: object = None,
    *,
    messages: PathName | Sequence[Sequence[int]] | None = None,
    ticks: int | None = None,
    seed: int | None = None,
) -> Explanation:
    """Walk through one sink's decoding of `messages`, or of `ticks` random ones."""
    scenario = named(scenario)[0]
    if sink is None and len(scenario.sinks) > 1:
        raise InputError(f"choose a --sink from {listed(scenario.sinks)}")
    if messages is not None and seed is not None:
        raise InputError("--messages and --seed cannot be used together: each says what to send")
    name = scenario.sinks[0] if sink is None else choose(str(sink), scenario.sinks, "sink")
    ticks = _DEFAULT_TICKS if ticks is None and messages is None else ticks
    asked = RunOptions(messages=messages, ticks=ticks, seed=seed)
    settings = resolve_settings(scenario, asked, None)
    vectors = all_vectors(scenario)
    analysis = find_optima(scenario, vectors)
    theory = analysis.sinks[name]
    last = max(theory.invariant_valuations, default=0)
    limits.at_most(settings.ticks + last, _MOST_TICKS, "ticks of messages and delay to explain")
    workings = work_out(scenario, analysis, vectors)
    shown, inputs = workings.sinks[name], inputs_of(scenario)[name]
    shown.finite_test = [finite_test(vectors, inputs, delay) for delay in range(last + 1)]
    plan = Plan(scenario, settings, settings.ticks + last)
    # In its own thread, trio cannot meet the caller's event loop.
    with ThreadPoolExecutor(1) as thread:
        walk = thread.submit(walk_through, plan, name, theory.optimal_delay).result()
    return Explanation(name, scenario.rate, theory, shown, workings.precision, walk)
