"""`testbed explain`: one sink's decoding in the paper's notation."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import click
import msgspec

from testbed.api.analysis_tables import Section
from testbed.cli import options, output_forms
from testbed.cli.analysis_view import describe_test, show_decoding_matrices, show_heading
from testbed.cli.latex_view import show_latex, sink_paragraph
from testbed.cli.scenario_or_matrix import open_scenario, scenario_or_matrix
from testbed.cli.terminal import say, show_json, show_matrix, show_table, vector_text
from testbed.emulation.plan import Plan
from testbed.experiment.options import RunOptions, resolve_settings
from testbed.experiment.walkthrough import Step, Vector, Walkthrough, walk_through
from testbed.report.latex import tabular, vector
from testbed.scenario.model import inputs_of
from testbed.support import limits
from testbed.support.errors import InputError, choose, listed
from testbed.theory.analysis import analyze, why_undecodable
from testbed.theory.workings import all_vectors, finite_test, work_out

_DEFAULT_TICKS = 4
_MOST_TICKS = 1000
_COLUMNS = 6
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
    if sink is None and len(scenario.sinks) > 1:
        raise InputError(f"{name}: choose a --sink from {listed(scenario.sinks)}")
    if messages is not None and seed is not None:
        raise InputError("--messages and --seed cannot be used together: each says what to send")
    sink = choose(sink or scenario.sinks[0], scenario.sinks, "sink")
    ticks = _DEFAULT_TICKS if ticks is None and messages is None else ticks
    settings = resolve_settings(
        scenario, RunOptions(messages=messages, ticks=ticks, seed=seed), None
    )
    vectors = all_vectors(scenario)
    analysis = analyze(scenario, vectors)
    theory, delay = analysis.sinks[sink], analysis.sinks[sink].optimal_delay
    last = max(theory.invariant_valuations, default=0)
    limits.at_most(settings.ticks + last, _MOST_TICKS, "ticks of messages and delay to explain")
    all_workings = work_out(scenario, analysis, vectors)
    workings = all_workings.sinks[sink]
    workings.finite_test = [
        finite_test(vectors, inputs_of(scenario)[sink], d) for d in range(last + 1)
    ]
    walk = walk_through(Plan(scenario, settings, settings.ticks + last), sink, delay)
    if form == "latex":
        table = _algorithm_paragraphs(walk.steps, delay) if delay is not None else ()
        show_latex([sink_paragraph(sink, workings, all_workings.precision), *table])
        return
    if form == "json":
        parts = [msgspec.to_builtins(part) for part in (theory, workings, walk)]
        show_json({"sink": sink} | parts[0] | parts[1] | parts[2])
        return

    show_heading(title, scenario)
    say()
    columns = ", ".join(workings.inputs) or "none"
    say(f"1. The pilots bring F = F₀ + z·F₁ + … to {sink}, with a column for each input: {columns}")
    _show_terms(walk, last + 2)
    say()
    say("2. Corollary 8: the sink decodes with delay δ if F mod z^(δ+1) has ω invariant factors")
    for test in workings.finite_test:
        say(f"  {describe_test(test, scenario.rate)}")
    say()
    if delay is None:
        say(f"No later δ passes either; {why_undecodable(theory, scenario.rate)}.")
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


def _window_labels(delay: int) -> list[str]:
    return ["r_t", *(f"r_(t+{j})" for j in range(1, delay + 1))]


def _tables(steps: Sequence[Step], delay: int, form: Callable[[Vector], str]) -> Iterator[Section]:
    """Table I of the paper, cut into pieces that fit a page."""
    labels, rows = _window_labels(delay), []
    for j in range(delay + 2):
        rows.append((f"s_{j}", [step.carries[j] for step in steps]))
        rows += [(labels[j], [step.window[j] for step in steps])] if j <= delay else []
    # Without carries, and before the first digits arrive, most rows would be all zeros.
    shown = [row for row in rows if delay < 3 or any(map(any, row[1][1:]))]
    notes = ["Rows that stay zero are left out."] if len(shown) < len(rows) else []
    shown.append(("m_t", [step.message for step in steps]))
    for first in range(1, len(steps), _COLUMNS):
        ticks = range(first, min(first + _COLUMNS, len(steps)))
        yield Section(
            ["", *(f"after t = {t}" for t in ticks)],
            [[label, *(form(cells[t]) for t in ticks)] for label, cells in shown],
            notes if ticks.stop == len(steps) else [],
        )


def _show_algorithm(steps: Sequence[Step], delay: int) -> None:
    labels = _window_labels(delay)
    terms = [
        labels[0],
        *(f"z·{r}" if j == 1 else f"z^{j}·{r}" for j, r in enumerate(labels[1:], 1)),
    ]
    window = " + ".join(terms if delay < 3 else [terms[0], "…", terms[-1]])
    say(f"5. Algorithm 2' decodes m_t = σ(({window})·A₀ / z^{delay})")
    say(f"  m₀ = {vector_text(steps[0].message)}")
    for table in _tables(steps, delay, vector_text):
        say()
        show_table(table.columns, table.rows, "  ")
        for note in table.notes:
            say(f"  {note}")


def _algorithm_paragraphs(steps: Sequence[Step], delay: int) -> Iterator[str]:
    yield rf"\noindent Algorithm $2'$ first decodes $m_0 = {vector(steps[0].message)}$."
    for table in _tables(steps, delay, vector):
        header = [re.sub(r"t = \d+", r"$\g<0>$", column) for column in table.columns]
        rows = [
            [f"${cell}$" for cell in (re.sub(r"_\(?([^)]+)\)?", r"_{\1}", str(label)), *cells)]
            for label, *cells in table.rows
        ]
        yield tabular("l" + "c" * (len(header) - 1), header, rows)
        yield from table.notes
