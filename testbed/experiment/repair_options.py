"""The options of a run that leaves lost frames to the code."""

import re
from collections.abc import Mapping
from typing import Any

from testbed.algebra.kernels import kernel_for
from testbed.emulation.settings import Failure, Repair
from testbed.scenario.erasure_files import read_erasures
from testbed.scenario.erasures import Spell
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.spans import longest_lag
from testbed.support import limits
from testbed.support.documents import as_list
from testbed.support.errors import InputError, choose, located, quoted

_NEEDING_THE_CODE = ("erasures", "fail", "deadline", "rest")
_FAILURE = re.compile(r"(.+)@\s*([0-9]{1,18})(?:\s*\+\s*([0-9]{1,18}))?\s*", re.DOTALL)
LEAST_DEADLINE = 64


def resolve_repair(scenario: Scenario, options: Mapping[str, Any]) -> Repair | None:
    """None if lost frames are to be sent again."""
    asked = [name for name in _NEEDING_THE_CODE if options.get(name) is not None]
    asked = [name for name in asked if name != "fail" or len(options[name])]
    named = options.get("recovery") or ("code" if asked else "resend")
    if choose(named, ("resend", "code"), "recovery") == "resend":
        for name in asked:
            raise InputError(
                f"--{name} leaves losses to the code, so it excludes --recovery resend"
            )
        return None
    ring = code_of(scenario).ring
    if kernel_for(ring).has_carries:
        raise InputError(
            f"the code cannot repair losses over {ring.name}: its digits carry into later ticks, "
            "so dropping one is not linear; use a field such as GF(2^8)"
        )
    for name in ("decoder", "delay", "propagation"):
        if options.get(name) is not None:
            raise InputError(f"--{name} does not apply when the code repairs losses")
    deadline, rest = options.get("deadline"), options.get("rest")
    return Repair(
        deadline=_default_deadline(scenario)
        if deadline is None
        else limits.whole_number(deadline, "--deadline", 0, limits.DELAY),
        rest=None if rest is None else limits.whole_number(rest, "--rest", 2, limits.TICKS),
        failures=_failures(scenario, options.get("fail") or ()),
        erasures=_erasures(scenario, options.get("erasures")),
    )


def _default_deadline(scenario: Scenario) -> int:
    """Twice what any sink can need with links missing, read off the shape of the code alone."""
    code, longest = code_of(scenario), 0
    for sink in scenario.sinks:
        inputs = inputs_of(scenario)[sink]
        bound, lag = code.order_bound(inputs), longest_lag(code, inputs)
        longest = max(longest, bound if lag is None else min(bound, code.rate * lag))
    return max(LEAST_DEADLINE, 2 * longest)


def _failures(scenario: Scenario, written: object) -> list[Failure]:
    failures = []
    for rule in [written] if isinstance(written, str) else as_list(written, "--fail"):
        with located(f"--fail {quoted(rule)}"):
            if not (match := _FAILURE.fullmatch(str(rule))):
                raise InputError("write EDGE@TICK, or EDGE@TICK+TICKS for a failure that ends")
            edge = choose(match[1], [edge.name for edge in scenario.edges], "edge")
            ticks = match[3] and limits.whole_number(int(match[3]), "its length", 1, limits.TICKS)
            failures.append(Failure(edge, int(match[2]), ticks or None))
    return failures


def _erasures(scenario: Scenario, written: object) -> dict[str, list[Spell]] | None:
    if written is None:
        return None
    lost = read_erasures(written).for_edges(edge.name for edge in scenario.edges)
    return {edge: list(ticks.spells()) for edge, ticks in lost.items()}
