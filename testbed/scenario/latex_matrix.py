"""The entries of a matrix in LaTeX. What only shapes the print is dropped, and nothing else."""

import re

from testbed.support.errors import InputError, note

NAME_AND_EQUALS = r"[\w{}]++(?: ?\([zZdDx]\))?\s*+:?=\s*+"
"""Such as `G(D) =`."""

_OUR_F = re.compile(r"^\\\[ F = .*", re.MULTILINE)
_OUR_PRODUCT = re.compile(r", \\qquad (?:F \S++|x F) (?:=|\\equiv) .*")
_OUR_MODULUS = re.compile(r"\\bmod (z[\^{}0-9]*+)")
_REWRITES = (
    # First, so that the second backslash of a row's end starts no command.
    (r"\\\\(?:\[[0-9. -]++[a-z]{2}\])?|\\cr\b", "\0"),
    (r"\\(?:begin|end)\{(?:equation|displaymath|align|gather)\*?\}|\\label\{[^{}]*+\}", " "),
    (r"\\(?:mathbf|mathrm|mathsf|boldsymbol|bm) *+(?:\{(\w++)\}|(\w))", r"\1\2"),
    (r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle|hline|nonumber)(?![a-zA-Z])", " "),
    (r"\\[\[\](),!]|\$|\s", " "),
    (r"\\q?quad|\\[;: ]|~", "\t"),
    (r"\\(?:cdot|times)(?![a-zA-Z])", "*"),
    (r"\\(alpha|omega)", r" \1"),
    (r"\\[dtc]frac", r"\\frac"),
)
_ENVIRONMENT = re.compile(
    r"\\begin\{(?:array\}\s*+\{[lcr| ]*+|[bpB]?(?:small)?matrix)\}(.*)\\end\{\w++\}", re.DOTALL
)


def parse_latex(text: str) -> list[list[str]]:
    text = _the_matrix(re.sub("%.*", "", text))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    text = re.sub(f"^{NAME_AND_EQUALS}", "", text.strip().rstrip(".,; \t"))
    is_bracketed = text[:1] + text[-1:] in ("[]", "()")
    text = text[1:-1].strip() if is_bracketed else text
    if text.count(r"\begin") == 1 and (environment := _ENVIRONMENT.fullmatch(text)):
        rows = [row.split("&") for row in environment[1].rstrip("\0 \t").split("\0")]
    elif is_bracketed and r"\begin" not in text:
        rows = [text.split(",") if "," in text else re.split(r"\t\s*", text)]
    else:
        raise InputError(
            r"expected one matrix, such as \begin{bmatrix} 1 & z \\ 0 & 1 \end{bmatrix}, with "
            "at most a name before it and nothing after it"
        )
    return [[" ".join(entry.split()) for entry in row] for row in rows]


def _the_matrix(text: str) -> str:
    """Without what `analyze --latex` prints around a matrix."""
    ours = _OUR_F.findall(text)
    if len(ours) > 1:
        raise InputError(f"this has the matrices F of {len(ours)} sinks; keep one")
    if ours and r"\noindent Sink" in text:
        text = ours[0]
    text = _OUR_PRODUCT.sub("", text)
    if modulus := _OUR_MODULUS.search(text):
        note(f"the matrix is given only modulo {modulus[1]}, and its entries are taken as exact")
    return _OUR_MODULUS.sub("", text, count=1)
