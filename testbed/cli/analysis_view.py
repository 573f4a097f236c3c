"""An analysis, for reading at a terminal."""

from testbed.cli.terminal import say, show_matrix, show_table, vector_text
from testbed.scenario.model import Scenario, count_coefficients, inputs_of
from testbed.support.units import counted
from testbed.theory.analysis import Analysis, SinkAnalysis, why_undecodable
from testbed.theory.workings import FiniteTest, SinkWorkings, Workings


def show_heading(name: str, scenario: Scenario) -> None:
    coefficients = count_coefficients(scenario)
    say(
        f"{name}: {scenario.ring}, rate {scenario.rate}, "
        f"{counted(len(inputs_of(scenario)), 'node')}, "
        f"{counted(len(scenario.edges), 'edge')}, {counted(coefficients, 'nonzero coefficient')}"
    )


def _remark(sink: SinkAnalysis, rate: int) -> str:
    if sink.optimal_delay is None or sink.lower_bound is None:
        return f"undecodable; {why_undecodable(sink, rate)}"
    if sink.best_possible:
        return "best possible"
    return f"{counted(sink.optimal_delay - sink.lower_bound, 'tick')} above the bound"


def show_analysis(analysis: Analysis) -> None:
    say()
    show_table(
        ("sink", "invariant valuations", "optimal delay", "lower bound", ""),
        (
            (
                name,
                ", ".join(map(str, sink.invariant_valuations)) or None,
                sink.optimal_delay,
                sink.lower_bound,
                _remark(sink, analysis.rate),
            )
            for name, sink in analysis.sinks.items()
        ),
    )
    say()
    say(
        "Delays are in ticks. The optimum holds for this code; the bound, for any on this topology."
    )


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
    if sink.witness:
        say("  Witness, with x₀ ≠ 0 and x·F ≡ 0 mod z^δ, so that no decoder can be faster:")
        say(f"    x = {vector_text(sink.witness)}")


def show_workings(workings: Workings, rate: int) -> None:
    say()
    say("Coding vectors" + ("" if workings.precision is None else f", mod z^{workings.precision}"))
    rows = [(edge, vector_text(vector)) for edge, vector in workings.coding_vectors.items()]
    show_table(("edge", "vector"), rows, "  ")
    for name, sink in workings.sinks.items():
        say()
        say(f"Sink {name}, with inputs {', '.join(sink.inputs) or 'none'}")
        say("  Corollary 8, on F mod z^(δ+1):")
        for test in sink.finite_test:
            say(f"    {describe_test(test, rate)}")
        show_decoding_matrices(sink)
