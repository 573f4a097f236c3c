import random
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import testbed
from testbed.scenario.files import bundled_scenarios, parse_scenario, to_toml
from testbed.scenario.matrix import parse_matrix
from testbed.scenario.model import code_of
from testbed.views import latex
from tests.helpers import RINGS


def mixes(rows, ring="Z(3)"):
    return code_of(testbed.from_matrix(rows, ring=ring)).mixes


@pytest.mark.parametrize(
    "text",
    [
        "[[2, -z], [0, (1+z)/2]]",
        '[["2", "-z"],\n ["0", "(1+z)/2"],\n]',
        "F = Matrix([[2, -z], [0, (z + 1)/2]])",
        "[2, -z; 0, (1+z)/2];",
        "[2 -z; 0 (1 + z) / 2]",
        "[2 -z\n 0 (1+z)/2]",
        "[2, -z;\n 0, (1+z)/2]",
        "2, -z; 0, (1+z)/2",
        "{{2, -z}, {0, (1+z)/2}}",
        "((2, −z), (0, (1+z)/2))",
        "F = [ 2  -z ]\n    [ 0  (1+z)/2 ]",
        "# a comment\n2,-z,\n\n0,(1+z)/2,\n,,\n",
        "2;-z\n0;(1+z)/2",
        "2;-z;\n0;(1+z)/2;\n",
        "2, -z;\n0, (1+z)/2;\n",
        '"2" "-z"\n"0" "1/2 +z/2"',
        "2\t-z\n0\t(1 + z)/2",
        "G(D) = [2, -D; 0, (1+D)/2]",
        r"\begin{bmatrix} 2 & -z \\ 0 & \frac{1+z}{2} \end{bmatrix}",
        "% ours\n$$\\mathbf{G}_{1}(D) = \\begin{pmatrix}\n2 & -D \\\\[2pt]\n"
        "0 & \\dfrac{1}{2}\\left(1 + D^{1}\\right) \\\\\n\\end{pmatrix}.$$",
        r"\[ \left(\begin{array}{c|c}2&-z\\0&\frac{\frac{1+z}{4}}{2}\cdot 4\end{array}\right) \]",
    ],
)
def test_ways_to_write_a_matrix(text):
    expected = mixes([[2, "-z"], [0, "(1+z)/2"]])
    assert mixes(text) == expected
    Path("f.txt").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert mixes("f.txt") == mixes(Path("f.txt")) == expected


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("(1+z, 1+z²)", [["1+z", "1+z²"]]),
        ("[(1+z), (1+z)^2]", [["(1+z)", "(1+z)^2"]]),
        ("[(1+z), (z)]", [["(1+z)", "(z)"]]),
        ("[[1], [z]]", [["1"], ["z"]]),
        ("[1; z]", [["1"], ["z"]]),
        ("1\nz", [["1"], ["z"]]),
        ("[1,\n z]", [["1", "z"]]),
        ("[[1 - z]]", [["1-z"]]),
        ("(1+z)(1-z)", [["(1+z)(1-z)"]]),
        (r"$[1 \quad 1 + D]$", [["1", "1 + D"]]),
        (r"\left(2 z\right)", [["2 z"]]),
        (r"\begin{bmatrix} 2 z \\ z\alpha \end{bmatrix}", [["2 z"], ["z alpha"]]),
        ("[z^{10}, 2 z]", [["z^{10}", "2 z"]]),
    ],
)
def test_rows_are_told_from_columns(text, rows):
    assert parse_matrix(text) == rows


def test_matrices_of_other_libraries():
    z = sympy.Symbol("z")
    assert mixes(np.array([[1, 2], [0, 3]])) == mixes([[1, 2], [0, "z"]])
    assert mixes(sympy.Matrix([[z**2 / (1 + z), 4]])) == mixes([["z^2/(1+z)", 4]])
    assert mixes([Fraction(1, 2), 1]) == mixes("[[1/2, 1]]")


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        ("[[1, z], [1]]", "row 2 has 1 column, but row 1 has 2"),
        ("[[1, z], [1, 1/3]]", 'row 2, column 2: "1/3" is not in Z'),
        ("[[1,, z]]", "row 1, column 2"),
        ("[[1, z], [1, 1]", 'a closing "]" is missing'),
        ("[[1, z), [1, 1]]", "matches none"),
        ("[1, z]'", "row 1, column 1"),
        ('"0,5",1\n"1,5",2', "row 1, column 1"),
        ("[[1; z], [0; 1]]", "row 1, column 1"),
        ("#DIV/0!,1\n0,1", "row 1, column 1"),
        (r"\frac{1}{2} \begin{bmatrix} 1 & z \end{bmatrix}", "expected one matrix"),
        (r"\begin{bmatrix} 1 & z \end{bmatrix}^T", "expected one matrix"),
        (r"\begin{matrix} 1 \end{matrix} \begin{matrix} z \end{matrix}", "expected one matrix"),
        (r"\begin{vmatrix} 1 \end{vmatrix}", "expected one matrix"),
        (r"\begin{bmatrix} 1 & \cdots & z \end{bmatrix}", "row 1, column 2"),
        (r"\begin{bmatrix} 1 & \\ 0 & 1 \end{bmatrix}", "row 1, column 2"),
        (r"\begin{bmatrix} \frac12 z \end{bmatrix}", "row 1, column 1"),
        ("poly2trellis(3, [7 5])", "binary code"),
        ("[1 + z^-1]", "where a delay is called z\\^-1"),
        ("1;z", "rows or columns"),
        ("1;0,5\n1;2", "write fractions as 1/2"),
        ("[]", "row 1 is empty"),
        ("", "row 1 is empty"),
        ("absent.csv", "absent.csv: cannot be read"),
        ("[" * 100 + "1" + "]" * 100, "past the limit"),
        ([[0.5]], "0.5 is not a coefficient"),
        ([[1], 2], "row 2 must be a list"),
        ([[1]] * 65, "65 rows is past the limit"),
        (None, "must be a list"),
    ],
)
def test_what_is_not_a_matrix_is_refused(written, complaint):
    with pytest.raises(testbed.InputError, match=complaint):
        mixes(written)


def test_the_sink_of_a_matrix_measures_its_delay():
    sink = testbed.run(testbed.from_matrix([[2, "-z"], [0, "-z"]], ring="Z(3)")).sinks["t"]
    assert (sink.verdict, sink.measured_delay, sink.found_valuations) == ("optimal", 1, [0, 1])


@pytest.mark.parametrize(
    ("call", "rows"),
    [
        ("poly2trellis(3, [6 5])", [["1+z", "1+z^2"]]),
        ("t = poly2trellis(7,[171, 133]);", [["1+z+z^2+z^3+z^6", "1+z^2+z^3+z^5+z^6"]]),
        (
            "poly2trellis([5 4], ...\n [23 35 0; 0 5 13])",
            [["1+z^3+z^4", "1+z+z^2+z^4", 0], [0, "z+z^3", "1+z^2+z^3"]],
        ),
        ("poly2trellis(4, [13 15], 13)", [[1, "(1+z+z^3)/(1+z^2+z^3)"]]),
    ],
)
def test_poly2trellis_has_the_current_input_leftmost(call, rows):
    assert mixes(call, "GF(2)") == mixes(rows, "GF(2)")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("3", "write it like"),
        ("3, [7 8]", "not an octal number"),
        ("3, {'1+x', '1+x^2'}", "not an octal number"),
        ("3, [17 5]", "more bits than"),
        ("4, [7 5]", "no generator has 4 bits"),
        ("3, [7 5; 5 7]", "one constraint length for each"),
        ("3, [7 5], 3", "must have 3 bits"),
        ("3, [7 5], [7 7]", "one feedback connection for each"),
        ("K, [7 5]", "constraint length must be"),
    ],
)
def test_a_wrong_poly2trellis_is_refused(arguments, complaint):
    with pytest.raises(testbed.InputError, match=complaint):
        mixes(f"poly2trellis({arguments})", "GF(2)")


@pytest.mark.parametrize("ring", sorted(dict(RINGS)))
def test_the_latex_of_an_analysis_reads_back(ring):
    stream = random.Random(ring)
    symbols = ["1", "1+z", *code_of(testbed.from_matrix([1], ring=ring)).ring.symbols]
    terms = [f"({a})*z^{k}/(1+z^3) - {b}" for a in symbols for b in symbols for k in (1, 12)]
    rows = [stream.sample(terms, 2), [0, stream.choice(terms)]]
    analysis = testbed.analyze(testbed.from_matrix(rows, ring=ring), details=True)
    document, workings = analysis.to_latex(), analysis.workings.sinks["t"]
    assert mixes(document, ring) == mixes(rows, ring)
    printed = {line.split()[1]: line for line in document.split("\n") if line.startswith(r"\[")}
    assert mixes(printed["A"], ring) == mixes(workings.invariant_decoding_matrix, ring)
    assert mixes(printed["A_0"], ring) == mixes(workings.decoding_matrix, ring)
    assert mixes(latex.vector(workings.matrix[0]), ring) == mixes(rows[:1], ring)


def test_latex_that_is_cut_off_or_has_several_sinks():
    with pytest.warns(testbed.InputWarning, match="only modulo z"):
        assert parse_matrix(rf"\[ F = {latex.matrix([[1, 'z']])} \bmod z^{{8}} \]") == [["1", "z"]]
    with pytest.raises(testbed.InputError, match="of 2 sinks"):
        mixes(testbed.analyze("butterfly", details=True).to_latex())


def notes_of(read, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(*arguments)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("text", "ring", "remark"),
    [
        ("[6 5]", "GF(2)", "so 6 is read as 0; write a generator in octal"),
        ("[111, 101]", "GF(2)", "so 111 is read as 1"),
        ("[1, 1+7z; 9, 1]", "GF(7)", "reduced modulo 7"),
        ("[255, 258]", "GF(2^8)", "so 258 is read as 2"),
        ("[1/(1+z^-1), 1/(1+D^{-2})]", "GF(2)", "negative power"),
    ],
)
def test_what_may_not_be_meant_gets_one_note(text, ring, remark):
    (said,) = notes_of(mixes, text, ring)
    assert remark in said
    with warnings.catch_warnings(action="ignore"):
        written = to_toml(testbed.from_matrix(text, ring=ring))
    assert notes_of(parse_scenario, written) == [said]


def test_what_is_plain_gets_no_note():
    assert not notes_of(mixes, "[-1, z^5, (1+z)^-1]", "GF(2)")
    assert not notes_of(mixes, "[100, 7]", "Z(3)")
    for name in bundled_scenarios():
        assert not notes_of(testbed.load, name)
