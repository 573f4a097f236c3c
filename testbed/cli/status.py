"""Exit statuses. Scripts depend on them."""

from testbed.results.format import Verdict

MISMATCH = 1
BAD_INPUT = 2
INCOMPLETE = 3
UNDECODABLE = 4
INTERRUPTED = 130

FOR_VERDICT: dict[Verdict, int] = {
    "optimal": 0,
    "prescribed": 0,
    "delivered": 0,
    "mismatch": MISMATCH,
    "incomplete": INCOMPLETE,
    "undecodable": UNDECODABLE,
    "lossy": UNDECODABLE,
}
