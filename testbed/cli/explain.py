"""`testbed explain`: one sink's decoding in the paper's notation."""

from collections.abc import Sequence
from itertools import groupby

import click
import msgspec

from testbed.cli import designing, options
from testbed.cli.analysis_view import describe_test, show_decoding_matrices, show_heading
from testbed.cli.terminal import say, show_json, show_matrix, show_table, vector_text
from testbed.emulation.plan import Plan
from testbed.experiment.options import RunOptions, resolve_settings
from testbed.experiment.walkthrough import Step, Walkthrough, walk_through
from testbed.scenario.files import load_scenario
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
@click.argument("name", metavar="SCENARIO")
@options.text("--sink", "NODE", "The sink. Needed if there are several.")
@options.messages
@options.number("--ticks", "N", "Ticks of random messages. Default 4.")
@options.seed
@options.as_json
def explain(
    name: str,
    sink: str | None,
    messages: str | None,
    ticks: int | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Walk through one sink's decoding, tick by tick."""
    scenario = load_scenario(name)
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
    workings = work_out(scenario, analysis, vectors).sinks[sink]
    workings.finite_test = [
        finite_test(vectors, inputs_of(scenario)[sink], d) for d in range(last + 1)
    ]
    walk = walk_through(Plan(scenario, settings, settings.ticks + last), sink, delay)
    if as_json:
        parts = [msgspec.to_builtins(part) for part in (theory, workings, walk)]
        show_json({"sink": sink} | parts[0] | parts[1] | parts[2])
        return

    show_heading(designing.short_name(name), scenario)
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


def _show_algorithm(steps: Sequence[Step], delay: int) -> None:
    labels = ["r_t", *(f"r_(t+{j})" for j in range(1, delay + 1))]
    terms = [
        labels[0],
        *(f"z·{r}" if j == 1 else f"z^{j}·{r}" for j, r in enumerate(labels[1:], 1)),
    ]
    window = " + ".join(terms if delay < 3 else [terms[0], "…", terms[-1]])
    say(f"5. Algorithm 2' decodes m_t = σ(({window})·A₀ / z^{delay})")
    say(f"  m₀ = {vector_text(steps[0].message)}")
    # Without carries, and before the first digits arrive, most rows would be all zeros.
    rows = []
    for j in range(delay + 2):
        rows.append((f"s_{j}", [step.carries[j] for step in steps]))
        rows += [(labels[j], [step.window[j] for step in steps])] if j <= delay else []
    shown = [row for row in rows if delay < 3 or any(map(any, row[1][1:]))]
    shown.append(("m_t", [step.message for step in steps]))
    for first in range(1, len(steps), _COLUMNS):
        ticks = range(first, min(first + _COLUMNS, len(steps)))
        say()
        show_table(
            ("", *(f"after t = {t}" for t in ticks)),
            ((label, *(vector_text(cells[t]) for t in ticks)) for label, cells in shown),
            "  ",
        )
    if len(shown) <= len(rows):
        say("  Rows that stay zero are left out.")
