"""`testbed explain`: one sink's decoding in the paper's notation."""

from collections.abc import Sequence
from itertools import groupby

import click

from testbed.api import explaining
from testbed.api.algorithm_tables import algorithm_tables, window_labels
from testbed.cli import options, output_forms
from testbed.cli.analysis_view import describe_test, show_decoding_matrices, show_heading
from testbed.cli.scenario_or_matrix import open_scenario, scenario_or_matrix
from testbed.cli.terminal import say, show_json, show_matrix, show_table, vector_text
from testbed.experiment.walkthrough import Step, Walkthrough
from testbed.theory.optima import why_undecodable

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _indexed(letter: str, index: int) -> str:
    return letter + str(index).translate(_SUBSCRIPTS)


@click.command()
@scenario_or_matrix
@options.text("--ring", "NAME", "The ring of --matrix, such as GF(2) or Z(3).")
@options.text("--sink", "NODE", "The sink. Needed if there are several.")
@options.messages
@options.number("--ticks", "N", "Ticks of random messages. Default 4.")
@options.seed
@options.as_json
@output_forms.latex
def explain(
    name: str | None,
    matrix: str | None,
    ring: str | None,
    sink: str | None,
    messages: str | None,
    ticks: int | None,
    seed: int | None,
    as_json: bool,
    latex: bool,
) -> None:
    """Walk through one sink's decoding, tick by tick."""
    form = output_forms.chosen_form(json=as_json, latex=latex)
    scenario, title = open_scenario(name, matrix, ring)
    found = explaining.explain(scenario, sink, messages=messages, ticks=ticks, seed=seed)
    if form == "latex":
        print(found.to_latex(), end="")
    elif form == "json":
        show_json(found.to_dict())
    else:
        show_heading(title, scenario)
        _show_explanation(found)


def _show_explanation(found: explaining.Explanation) -> None:
    sink, theory, workings, walk = found.sink, found.theory, found.workings, found.walk
    delay, last = theory.optimal_delay, max(theory.invariant_valuations, default=0)
    say()
    columns = ", ".join(workings.inputs) or "none"
    say(f"1. The pilots bring F = F₀ + z·F₁ + … to {sink}, with a column for each input: {columns}")
    _show_terms(walk, last + 2)
    say()
    say("2. Corollary 8: the sink decodes with delay δ if F mod z^(δ+1) has ω invariant factors")
    for test in workings.finite_test:
        say(f"  {describe_test(test, found.rate)}")
    say()
    if delay is None:
        say(f"No later δ passes either; {why_undecodable(theory, found.rate)}.")
        return
    say(f"3. The optimal delay is δ = {delay}")
    show_decoding_matrices(workings)
    say()
    say("4. The sink receives")
    for tick, digits in enumerate(walk.received):
        say(f"  {_indexed('r', tick)} = {vector_text(digits)}")
    say()
    _show_algorithm(walk.steps, delay)


def _show_terms(walk: Walkthrough, count: int) -> None:
    for term, run in groupby(enumerate(walk.terms[:count]), key=lambda item: item[1]):
        names = [_indexed("F", tick) for tick, _ in run]
        show_matrix(" = ".join(names if len(names) < 4 else [names[0], "…", names[-1]]), term)


def _show_algorithm(steps: Sequence[Step], delay: int) -> None:
    labels = window_labels(delay)
    terms = [
        labels[0],
        *(f"z·{r}" if j == 1 else f"z^{j}·{r}" for j, r in enumerate(labels[1:], 1)),
    ]
    window = " + ".join(terms if delay < 3 else [terms[0], "…", terms[-1]])
    say(f"5. Algorithm 2' decodes m_t = σ(({window})·A₀ / z^{delay})")
    say(f"  m₀ = {vector_text(steps[0].message)}")
    for table in algorithm_tables(steps, delay, vector_text):
        say()
        show_table(table.columns, table.rows, "  ")
        for note in table.notes:
            say(f"  {note}")
