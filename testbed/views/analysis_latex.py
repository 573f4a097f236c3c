"""An analysis as LaTeX, to go into the body of a document."""

from collections.abc import Iterator
from itertools import chain

from testbed.theory.properties import CodeProperties
from testbed.theory.workings import SinkWorkings, Workings
from testbed.views import latex
from testbed.views.analysis import analysis_tables


def analysis_latex(found: CodeProperties, every_case: bool = False) -> str:
    workings = _workings_paragraphs(found.workings) if found.workings else ()
    tables = map(latex.table_paragraphs, analysis_tables(found, every_case))
    return latex.document_body(chain(workings, *tables))


def _power(exponent: int) -> str:
    return {0: "", 1: "z"}.get(exponent, f"z^{{{exponent}}}")


def _modulus(precision: int | None) -> str:
    return "" if precision is None else rf" \bmod {_power(precision) or 'z^0'}"


def _workings_paragraphs(workings: Workings) -> Iterator[str]:
    rows = (
        (latex.text(edge), f"${latex.vector(vector)}$")
        for edge, vector in workings.coding_vectors.items()
    )
    modulus = f" ${_modulus(workings.precision)}$" if workings.precision else ""
    yield latex.tabular("ll", ("edge", f"coding vector{modulus}"), rows)
    for name, sink in workings.sinks.items():
        yield sink_paragraph(name, sink, workings.precision)


def sink_paragraph(name: str, sink: SinkWorkings, precision: int | None) -> str:
    inputs = ", ".join(map(latex.text, sink.inputs)) or "none"
    lines = [rf"\noindent Sink {latex.text(name)}, with inputs {inputs}:"]
    if sink.inputs:
        lines.append(rf"\[ F = {latex.matrix(sink.matrix)}{_modulus(precision)} \]")
    delay = next((test.delay for test in sink.finite_test if test.passes), None)
    if delay is None:
        return "\n".join([*lines, "It cannot decode."])
    power = _power(delay)
    inverses = [
        ("A_0", sink.decoding_matrix, rf"\equiv {power} I{_modulus(delay + 1)}"),
        ("A", sink.invariant_decoding_matrix, f"= {power} I"),
    ]
    if sink.feedback_free_inverse != sink.invariant_decoding_matrix:
        inverses.append(("B", sink.feedback_free_inverse, f"= {power} I"))
    for letter, matrix, product in inverses:
        if matrix:
            lines.append(rf"\[ {letter} = {latex.matrix(matrix)}, \qquad F {letter} {product} \]")
    if sink.witness:
        lines.append(
            rf"\[ x = {latex.vector(sink.witness)}, \qquad x F \equiv 0{_modulus(delay)} \]"
        )
    return "\n".join(lines)
