"""`testbed analyze`."""

from contextlib import closing
from itertools import chain
from typing import Any

import click

from testbed.api.analysis_tables import sections
from testbed.cli import designing, options, output_forms
from testbed.cli.analysis_view import show_heading, show_section, show_workings
from testbed.cli.latex_view import section_paragraphs, show_latex, workings_paragraphs
from testbed.cli.scenario_or_matrix import open_or_design, scenario_or_matrix
from testbed.cli.terminal import ProgressBar, say, show_json
from testbed.scenario.model import Scenario, code_of
from testbed.support.errors import InputError
from testbed.theory.failures import find_fatal_edges
from testbed.theory.findings import Findings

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
        _show_picture(scenario, form == "tikz", failures is not None)
        return

    is_detailed = (form is not None or _is_short(scenario)) if details is None else details
    with closing(ProgressBar("failures")) as bar:
        findings = Findings.of(scenario, failures, is_detailed, bar.update)
    if form == "json":
        show_json(findings.to_dict())
        return
    tables = sections(findings, every_case=bool(details))
    if form == "latex":
        workings = workings_paragraphs(findings.workings) if findings.workings else ()
        show_latex(chain(workings, *map(section_paragraphs, tables)))
        return
    show_heading(title, scenario)
    if findings.workings:
        show_workings(findings.workings, scenario.rate)
    for table in tables:
        show_section(table)
    if details is None and not findings.workings:
        cases = "every such case, and " if failures else ""
        say()
        say(f"Pass --details for {cases}the coding vectors, decoding matrices and witnesses.")


def _show_picture(scenario: Scenario, as_tikz: bool, marks_fatal: bool) -> None:
    # The layout needs networkx, which a plain analysis should not wait for.
    from testbed.report.graph_export import to_dot, to_tikz

    fatal = set(find_fatal_edges(scenario)) if marks_fatal else set()
    print((to_tikz if as_tikz else to_dot)(scenario, fatal), end="")
