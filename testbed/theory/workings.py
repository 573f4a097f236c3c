"""The objects behind an analysis, written out: vectors, Corollary 8, matrices and the witness."""

from collections.abc import Sequence

import msgspec

from testbed.algebra import smith
from testbed.algebra.matrices import Matrix, RatioMatrix, as_ratios, each_entry, transpose
from testbed.algebra.rings import Integral, Ring
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support.progress import advance
from testbed.theory.inverses import feedback_free_inverse
from testbed.theory.optima import Optima
from testbed.theory.optimum import witness
from testbed.theory.vectors import CodingVectors

# Fractions of higher order take long to find, and nobody reads them.
EXACT_UP_TO_ORDER = 200

Texts = list[list[str]]


class FiniteTest(msgspec.Struct):
    """Corollary 8 on F_0 … F_delay."""

    delay: int
    valuations: list[int]
    passes: bool


class SinkWorkings(msgspec.Struct):
    inputs: list[str]
    matrix: Texts
    """F, with a row for each message stream and a column for each input."""
    finite_test: list[FiniteTest]
    decoding_matrix: Texts | None = None
    invariant_decoding_matrix: Texts | None = None
    feedback_free_inverse: Texts | None = None
    witness: list[str] | None = None


class Workings(msgspec.Struct):
    coding_vectors: dict[str, list[str]]
    precision: int | None
    """The vectors are right mod z^precision, or exact where this is None."""
    sinks: dict[str, SinkWorkings]


def series_texts(ring: Ring, matrix: Matrix, precision: int) -> Texts:
    def text(entry: Integral) -> str:
        return ring.format_digits(ring.digits(entry, precision))

    return each_entry("entries written out", text, matrix)


def ratio_texts(matrix: RatioMatrix) -> Texts:
    return each_entry("entries written out", repr, matrix)


def finite_test(vectors: CodingVectors, inputs: Sequence[int], delay: int) -> FiniteTest:
    head = vectors.series(inputs, delay + 1)
    valuations = smith.invariant_valuations(vectors.code.ring, head, delay + 1)
    return FiniteTest(delay, valuations, len(valuations) == vectors.code.rate)


def all_vectors(scenario: Scenario) -> CodingVectors:
    return CodingVectors(code_of(scenario), range(len(scenario.edges)))


def work_out(scenario: Scenario, analysis: Optima, vectors: CodingVectors) -> Workings:
    """`vectors` are those of every edge."""
    code, edges = code_of(scenario), range(len(scenario.edges))
    exact = vectors.exact(edges) if code.order_bound(edges) <= EXACT_UP_TO_ORDER else None
    found = [v for sink in analysis.sinks.values() for v in sink.invariant_valuations]
    precision = max(found, default=0) + 1
    if exact:
        texts = ratio_texts(exact)
    else:
        texts = series_texts(code.ring, vectors.series(edges, precision), precision)

    sinks: dict[str, SinkWorkings] = {}
    for name, sink in analysis.sinks.items():
        advance("sinks worked out", len(sinks), len(analysis.sinks))
        inputs, delay = inputs_of(scenario)[name], sink.optimal_delay
        # The test's outcome changes only at a valuation, so it is shown on both sides of each.
        delays = {0, *(d for v in sink.invariant_valuations for d in (v - 1, v) if d >= 0)}
        tests = [finite_test(vectors, inputs, d) for d in sorted(delays)]
        matrix = [[row[edge] for edge in inputs] for row in texts]
        sinks[name] = shown = SinkWorkings([scenario.edges[e].name for e in inputs], matrix, tests)
        if delay is None:
            continue
        head = vectors.series(inputs, delay + 1)
        digits = delay - sink.invariant_valuations[0] + 1
        variant = smith.variant_decoding_matrix(code.ring, head, delay)
        shown.decoding_matrix = series_texts(code.ring, variant, digits)
        shown.witness = series_texts(code.ring, [witness(code.ring, head, delay)], digits)[0]
        if exact:
            received = [[row[edge] for edge in inputs] for row in exact]
            invariant = smith.invariant_decoding_matrix(code.ring, received, delay)
            shown.invariant_decoding_matrix = ratio_texts(invariant)
            if inverse := feedback_free_inverse(code.ring, received, delay):
                shown.feedback_free_inverse = ratio_texts(as_ratios(code.ring, inverse))
    names = [edge.name for edge in scenario.edges]
    by_edge = dict(zip(names, transpose(texts), strict=True))
    return Workings(by_edge, None if exact else precision, sinks)
