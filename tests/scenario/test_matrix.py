from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import testbed
from testbed.scenario.matrix import parse_matrix
from testbed.scenario.model import code_of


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
