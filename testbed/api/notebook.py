"""What a notebook shows for each object. Importing this registers the views with `as_html`.

Each view imports the report's modules when it is called, as matplotlib and Jinja are slow to load.
"""

import base64
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from testbed.api.algorithm_tables import algorithm_tables
from testbed.api.analysis_tables import Section, sections
from testbed.api.explaining import Explanation
from testbed.api.sweeping import SweepRows
from testbed.results.format import Result
from testbed.results.wording import describe_intake
from testbed.scenario.model import Edge, Scenario, inputs_of
from testbed.support.display import as_html
from testbed.support.errors import listed
from testbed.support.units import counted
from testbed.theory.optima import why_undecodable
from testbed.theory.properties import CodeProperties
from testbed.theory.workings import SinkWorkings

if TYPE_CHECKING:
    from testbed.report.drawing import Drawing

_MOST_ROWS = 30
_MOST_MATRICES = 8
_MOST_TERMS = 6
_MOST_REASONS = 5


def page(heading: str, shown: Iterable[Section], drawings: Sequence["Drawing"] = ()) -> str:
    from testbed.report.page import render

    # As an image, a drawing is safe from the notebook's styles, sanitiser and typesetting.
    pictures = [
        (drawing, "data:image/svg+xml;base64," + base64.b64encode(drawing.render("svg")).decode())
        for drawing in drawings
    ]
    return render(
        "notebook.html", heading=heading, sections=shown, pictures=pictures, most_rows=_MOST_ROWS
    )


def _sentences(*notes: str) -> Section:
    return Section((), [], notes)


def _vector_text(entries: Iterable[object]) -> str:
    return f"({', '.join(map(str, entries))})"


def _mix_text(edge: Edge) -> str:
    terms = [name if str(k) == "1" else f"({k})·{name}" for name, k in edge.mix.items()]
    return " + ".join(terms[:_MOST_TERMS]) + (" + …" if len(terms) > _MOST_TERMS else "")


@as_html.register
def _scenario_view(scenario: Scenario) -> str:
    from testbed.report.drawing import style
    from testbed.report.network_figure import network_figure

    with style():
        network = network_figure(scenario, {})
    nodes, edges = counted(len(inputs_of(scenario)), "node"), counted(len(scenario.edges), "edge")
    ends = f"Source: {listed([scenario.source])}. Sinks: {listed(scenario.sinks)}."
    rows = [(e.name, e.tail, e.head, e.delay, _mix_text(e)) for e in scenario.edges if e.mix]
    idle = len(scenario.edges) - len(rows)
    notes = [f"Not listed: {counted(idle, 'idle edge')}."] if idle else []
    table = Section(("edge", "from", "to", "delay", "carries"), rows, notes)
    heading = f"{scenario.ring}, rate {scenario.rate}, {nodes}, {edges}"
    return page(
        heading, [_sentences(*filter(None, (scenario.description, ends))), table], [network]
    )


def _matrix(name: str, sink: SinkWorkings, precision: int | None) -> Section:
    modulus = "" if precision is None else f" mod z^{precision}"
    rows = [(f"m{stream}", *row) for stream, row in enumerate(sink.matrix)]
    return Section((f"F at {name}{modulus}", *sink.inputs), rows, [])


@as_html.register
def _analysis_view(findings: CodeProperties) -> str:
    shown = sections(findings)
    if workings := findings.workings:
        first = islice(workings.sinks.items(), _MOST_MATRICES)
        shown += [_matrix(name, sink, workings.precision) for name, sink in first]
        if len(workings.sinks) > _MOST_MATRICES:
            shown.append(_sentences("The other sinks' matrices are in the workings."))
    return page(f"{findings.ring}, rate {findings.rate}", shown)


def _explanation_sections(found: Explanation) -> Iterator[Section]:
    workings, delay = found.workings, found.theory.optimal_delay
    yield _matrix(found.sink, workings, found.precision)
    tests = [
        (test.delay, ", ".join(map(str, test.valuations)) or None, test.passes)
        for test in workings.finite_test
    ]
    yield Section(("δ", "valuations found by then", "decodable"), tests[-_MOST_ROWS:], [])
    if delay is None:
        yield _sentences(f"No later δ passes either; {why_undecodable(found.theory, found.rate)}.")
        return
    decoding = zip(workings.inputs, workings.decoding_matrix or (), strict=True)
    streams = [f"m{stream}" for stream in range(found.rate)]
    first = f"Algorithm 2' first decodes m₀ = {_vector_text(found.walk.steps[0].message)}."
    yield Section(("A₀", *streams), [(edge, *row) for edge, row in decoding], [first])
    yield from algorithm_tables(found.walk.steps, delay, _vector_text)


@as_html.register
def _explanation_view(found: Explanation) -> str:
    delay = found.theory.optimal_delay
    outcome = "cannot decode" if delay is None else f"decodes after {counted(delay, 'tick')}"
    return page(f"Sink {found.sink} {outcome}", _explanation_sections(found))


def _result_sections(result: Result) -> Iterator[Section]:
    from testbed.report import findings

    if not result.complete:
        yield _sentences(f"Incomplete run: {result.reason}.")
    answer, sinks = findings.Answer(result), result.sinks.items()
    columns = ["sink", *(f"{title} ({unit})" for title, unit in answer.columns), "verdict"]
    rows = [(name, *answer.cells(result, sink), sink.verdict) for name, sink in sinks]
    reasons = [f"{name}: {sink.reason}." for name, sink in sinks if sink.reason][:_MOST_REASONS]
    notes = [findings.headline(result), *reasons, answer.key(), *findings.repair_sentences(result)]
    yield Section(columns, rows, list(filter(None, notes)))
    if result.pacing:
        latencies = [
            (name, ms.expected, ms.p50, ms.p99, ms.max)
            for name, sink in sinks
            if (ms := sink.latency_ms)
        ]
        columns = ["latency (ms) at", "δ × pace", "median", "p99", "max"]
        remarks = findings.overdue_sentence(result), result.pacing.summary
        yield Section(columns, latencies, list(filter(None, remarks)))
    if result.traffic:
        forwarded = [
            (name, sink.datagrams_out, sink.datagrams_lost, sink.throughput_mbps)
            for name, sink in result.traffic.sinks.items()
        ]
        columns = ["datagrams at", "forwarded", "lost", "Mbit/s"]
        yield Section(columns, forwarded, [describe_intake(result.traffic)])


@as_html.register
def _result_view(result: Result) -> str:
    return page(f"{result.name}: {result.verdict}", _result_sections(result))


@as_html.register
def _sweep_view(rows: SweepRows) -> str:
    from testbed.sweep.overview import overview
    from testbed.sweep.summary import constant_settings

    summary = rows._summary
    table = overview(summary)
    columns = ["setting", "trials", *(f"{title} ({unit})" for title, unit in table.columns)]
    notes = [table.key, constant_settings(summary.cells)]
    notes += [f"{problem.status}: {problem.reason}" for problem in summary.problems[:_MOST_REASONS]]
    heading = f"{counted(summary.done, 'trial')}, in {counted(len(rows), 'row')}"
    return page(heading, [Section(columns, table.rows, notes)])
