"""`testbed analyze`."""

from typing import Annotated

import msgspec
import typer

from testbed.cli import designing
from testbed.cli.analysis_view import show_analysis, show_heading, show_workings
from testbed.cli.options import Json, ScenarioName, Seed
from testbed.cli.terminal import say, show_json
from testbed.scenario.model import code_of
from testbed.theory.analysis import analyse
from testbed.theory.workings import work_out

# Up to this order the workings fit a screen or two.
_READABLE_ORDER = 40


def analyze(
    name: ScenarioName,
    details: Annotated[
        bool | None,
        typer.Option(
            "--details/--brief",
            help="Show the vectors, tests, matrices and witness. Default: in JSON, or if short.",
            show_default=False,
        ),
    ] = None,
    source: designing.Source = None,
    sinks: designing.Sinks = None,
    rate: designing.Rate = None,
    ring: designing.RingName = None,
    method: designing.Method = None,
    memory: designing.Memory = None,
    tick_length: designing.TickLength = None,
    directed: designing.Directed = False,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Find each sink's optimal delay by algebra alone."""
    asked = designing.DesignOptions(
        source, sinks, rate, ring, method, memory, tick_length, directed, seed
    )
    scenario = asked.scenario(name, seed_has_other_use=False)
    analysis, edges = analyse(scenario), range(len(scenario.edges))
    is_short = max(len(edges), code_of(scenario).order_bound(edges)) <= _READABLE_ORDER
    is_wanted = (as_json or is_short) if details is None else details
    workings = work_out(scenario, analysis) if is_wanted else None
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
