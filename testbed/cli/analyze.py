"""`testbed analyze`."""

from typing import Any

import click
import msgspec

from testbed.cli import designing, options
from testbed.cli.analysis_view import show_analysis, show_heading, show_workings
from testbed.cli.terminal import say, show_json
from testbed.scenario.model import Scenario, code_of
from testbed.theory import analysis as theory
from testbed.theory.workings import all_vectors, work_out

# Up to this order the workings fit a screen or two.
_READABLE_ORDER = 40


def _is_short(scenario: Scenario) -> bool:
    edges = range(len(scenario.edges))
    return len(edges) <= _READABLE_ORDER and code_of(scenario).order_bound(edges) <= _READABLE_ORDER


@click.command()
@click.argument("name", metavar="SCENARIO")
@click.option(
    "--details/--brief",
    default=None,
    help="Show the vectors, tests, matrices and witness. Default: in JSON, or if short.",
)
@designing.design_options
@options.as_json
def analyze(name: str, details: bool | None, as_json: bool, **given: Any) -> None:
    """Find each sink's optimal delay by algebra alone.

    SCENARIO is a file, a bundled name, or a topology to design a code for.
    """
    asked = designing.DesignOptions.take(given)
    scenario = asked.scenario(name, seed_has_other_use=False)
    is_wanted = (as_json or _is_short(scenario)) if details is None else details
    vectors = all_vectors(scenario) if is_wanted else None
    analysis = theory.analyze(scenario, vectors)
    workings = work_out(scenario, analysis, vectors) if vectors else None
    if as_json:
        document = analysis.to_dict()
        shown = msgspec.to_builtins(workings) if workings else {"sinks": {}}
        for sink, entries in shown.pop("sinks").items():
            document["sinks"][sink] |= entries
        show_json(document | shown)
        return
    show_heading(designing.short_name(name), scenario)
    if workings:
        show_workings(workings, scenario.rate)
    show_analysis(analysis)
    if details is None and not workings:
        say("Pass --details for the coding vectors, decoding matrices and witnesses.")
