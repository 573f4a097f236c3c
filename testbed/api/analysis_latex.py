"""An analysis as LaTeX, to go into the body of a document."""

from collections.abc import Iterable, Iterator
from itertools import chain

from testbed.api.analysis_tables import Section, sections
from testbed.report import latex
from testbed.theory.properties import CodeProperties
from testbed.theory.workings import SinkWorkings, Workings


def document_body(paragraphs: Iterable[str]) -> str:
    return "\n\n".join(paragraphs) + "\n"


def findings_latex(findings: CodeProperties, every_case: bool) -> str:
    workings = workings_paragraphs(findings.workings) if findings.workings else ()
    tables = map(section_paragraphs, sections(findings, every_case))
    return document_body(chain(workings, *tables))


def section_paragraphs(section: Section) -> Iterator[str]:
    if section.rows:
        alignment = "".join(map(_alignment, zip(*section.rows, strict=True)))
        rows = (map(latex.text, row) for row in section.rows)
        yield latex.tabular(alignment, map(latex.text, section.columns), rows)
    yield from (rf"\noindent {latex.text(note)}" for note in section.notes)


def _alignment(cells: tuple[object, ...]) -> str:
    if all(isinstance(cell, int | None) for cell in cells):
        return "r"
    return r"p{0.3\linewidth}" if max(len(str(cell)) for cell in cells) > 40 else "l"


def _power(exponent: int) -> str:
    return {0: "", 1: "z"}.get(exponent, f"z^{{{exponent}}}")


def _modulus(precision: int | None) -> str:
    return "" if precision is None else rf" \bmod {_power(precision) or 'z^0'}"


def workings_paragraphs(workings: Workings) -> Iterator[str]:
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
