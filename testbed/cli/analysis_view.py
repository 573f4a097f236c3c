"""An analysis, for reading at a terminal."""

from testbed.api.analysis_tables import Section, delay_section
from testbed.cli.terminal import say, show_matrix, show_table, vector_text
from testbed.scenario.model import Scenario, count_coefficients, inputs_of
from testbed.support.units import counted
from testbed.theory.optima import Optima
from testbed.theory.workings import FiniteTest, SinkWorkings, Workings


def show_heading(name: str, scenario: Scenario) -> None:
    coefficients = count_coefficients(scenario)
    say(
        f"{name}: {scenario.ring}, rate {scenario.rate}, "
        f"{counted(len(inputs_of(scenario)), 'node')}, "
        f"{counted(len(scenario.edges), 'edge')}, {counted(coefficients, 'nonzero coefficient')}"
    )


def show_section(section: Section) -> None:
    say()
    if section.rows:
        show_table(section.columns, section.rows)
    if section.rows and section.notes:
        say()
    for note in section.notes:
        say(note)


def show_analysis(analysis: Optima) -> None:
    show_section(delay_section(analysis))


def describe_test(test: FiniteTest, rate: int) -> str:
    found = ", ".join(map(str, test.valuations)) or "none"
    outcome = "decodable" if test.passes else "not decodable"
    return f"δ = {test.delay}: {len(test.valuations)} of {rate} valuations ({found}): {outcome}"


def show_decoding_matrices(sink: SinkWorkings) -> None:
    if sink.decoding_matrix:
        say("  Decoding matrix of Algorithm 2, with F·A₀ ≡ z^δ·I mod z^(δ+1):")
        show_matrix("A₀", sink.decoding_matrix, "    ")
    if sink.invariant_decoding_matrix:
        say("  Decoding matrix of Definition 1, with F·A = z^δ·I:")
        show_matrix("A", sink.invariant_decoding_matrix, "    ")
    if sink.feedback_free_inverse:
        if sink.feedback_free_inverse == sink.invariant_decoding_matrix:
            say("  A is free of feedback.")
        else:
            say("  Decoding matrix free of feedback, with F·B = z^δ·I:")
            show_matrix("B", sink.feedback_free_inverse, "    ")
    if sink.witness:
        say("  Witness, with x₀ ≠ 0 and x·F ≡ 0 mod z^δ, so that no decoder can be faster:")
        say(f"    x = {vector_text(sink.witness)}")


def show_workings(workings: Workings, rate: int) -> None:
    say()
    modulus = "" if workings.precision is None else f", mod z^{workings.precision}"
    say(f"Coding vectors{modulus}")
    rows = [(edge, vector_text(vector)) for edge, vector in workings.coding_vectors.items()]
    show_table(("edge", "vector"), rows, "  ")
    for name, sink in workings.sinks.items():
        say()
        say(f"Sink {name}, with inputs {', '.join(sink.inputs) or 'none'}")
        if sink.inputs and not modulus:
            show_matrix("F", sink.matrix)
        say("  Corollary 8, on F mod z^(δ+1):")
        for test in sink.finite_test:
            say(f"    {describe_test(test, rate)}")
        show_decoding_matrices(sink)
