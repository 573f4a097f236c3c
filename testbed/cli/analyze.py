"""`testbed analyze`."""

from typing import Any

import click

from testbed.api.analysis_latex import findings_latex
from testbed.api.analysis_tables import sections
from testbed.api.scenarios import export
from testbed.cli import designing, options, output_forms
from testbed.cli.analysis_view import show_heading, show_section, show_workings
from testbed.cli.progress import showing_progress
from testbed.cli.scenario_or_matrix import open_or_design, scenario_or_matrix
from testbed.cli.terminal import say, show_json
from testbed.scenario.model import Scenario, code_of
from testbed.support.errors import InputError
from testbed.theory.properties import CodeProperties

# Up to this order the workings fit a screen or two.
_READABLE_ORDER = 40


def _is_short(scenario: Scenario) -> bool:
    edges = range(len(scenario.edges))
    return len(edges) <= _READABLE_ORDER and code_of(scenario).order_bound(edges) <= _READABLE_ORDER


@click.command()
@scenario_or_matrix
@click.option(
    "--details/--brief",
    default=None,
    help="Show the vectors, tests, matrices and witness. Default: in JSON and LaTeX, or if short.",
)
@options.number("--failures", "K", "Also find each sink's delay after up to K links have failed.")
@designing.design_options
@options.as_json
@output_forms.latex
@options.flag("--tikz", "Print only a picture of the network, as TikZ.")
@options.flag("--dot", "Print only a picture of the network, as Graphviz DOT.")
def analyze(
    name: str | None, matrix: str | None, details: bool | None, failures: int | None, **given: Any
) -> None:
    """Find each sink's optimal delay by algebra alone.

    SCENARIO is a file, a bundled name, or a topology to design a code for.
    """
    form = output_forms.chosen_form(
        json=given["as_json"], latex=given["latex"], tikz=given["tikz"], dot=given["dot"]
    )
    is_picture = form in ("tikz", "dot")
    if is_picture and details is not None:
        raise InputError(f"--{form} prints only a picture, so --details and --brief do not apply")
    if is_picture and failures not in (None, 1):
        raise InputError(f"--{form} marks links that are fatal alone, so it takes --failures 1")
    asked = designing.DesignOptions.take(given)
    scenario, title = open_or_design(name, matrix, asked, seed_has_other_use=False)
    if is_picture:
        print(export(scenario, str(form), mark_fatal=failures is not None), end="")
        return

    is_detailed = (form is not None or _is_short(scenario)) if details is None else details
    with showing_progress():
        findings = CodeProperties.of(scenario, failures, is_detailed)
    if form == "json":
        show_json(findings.to_dict())
        return
    if form == "latex":
        print(findings_latex(findings, every_case=bool(details)), end="")
        return
    show_heading(title, scenario)
    if findings.workings:
        show_workings(findings.workings, scenario.rate)
    for table in sections(findings, every_case=bool(details)):
        show_section(table)
    if details is None and not findings.workings:
        cases = "every such case, and " if failures else ""
        say()
        say(f"Pass --details for {cases}the coding vectors, decoding matrices and witnesses.")
