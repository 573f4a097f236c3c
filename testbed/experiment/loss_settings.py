"""The settings that concern loss: from the options, and from what the scenario's edges state."""

from collections.abc import Collection, Sequence

import msgspec

from testbed.emulation.settings import EVERY_EDGE, Repair
from testbed.emulation.wires import protocol_wires
from testbed.experiment.loss_options import FAULT_OPTIONS, ChanceOptions, EdgeFault, EdgeTrace
from testbed.loss.trace import Trace
from testbed.scenario.erasures import LostTicks
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.spans import longest_lag
from testbed.support.errors import InputError, choose, located, quoted
from testbed.support.options import Given
from testbed.transport.faults import NO_FAULTS, Faults

LEAST_DEADLINE = 64
_PROTOCOL_PATIENCE = 4


def _names(scenario: Scenario) -> Collection[str]:
    return dict.fromkeys(edge.name for edge in scenario.edges)


def is_lossy(scenario: Scenario, given: Given) -> bool:
    if "loss" in given and not given["loss"] and code_of(scenario).ring.has_carries:
        # This is how a ring that cannot repair runs with its stated losses turned off.
        return "fault" in given
    return "loss" in given or "fault" in given or any(edge.loss for edge in scenario.edges)


def resolve_traces(scenario: Scenario, given: Given) -> dict[str, Trace]:
    traces, names = dict[str, Trace](), _names(scenario)
    rules: Sequence[EdgeTrace] = given.get("loss_trace", ())
    for rule in rules:
        with located(f"--loss-trace {quoted(str(rule))}"):
            edge = rule.edge and choose(rule.edge, names, "edge")
            if edge in traces:
                raise InputError(f"{'this' if edge else 'every'} edge already has a trace")
            traces[edge] = rule.trace
    return traces


def resolve_faults(
    scenario: Scenario, given: Given, traced: Collection[str]
) -> tuple[Faults, dict[str, Faults]]:
    """Those of every edge, and those of the edges that differ. Options override a stated loss."""
    common = {name: given[name] for name in FAULT_OPTIONS if name in given}
    is_overridden = "loss" in given or EVERY_EDGE in traced
    by_edge: dict[str, Given] = {
        edge.name: {"loss": edge.loss}
        for edge in scenario.edges
        if edge.loss and not is_overridden and edge.name not in traced
    }
    for edge, changes in _edge_changes(scenario, given).items():
        by_edge[edge] = by_edge.get(edge, {}) | changes
    if "loss" not in common and any(changes.get("loss") for changes in by_edge.values()):
        burst = {"burst": common.pop("burst")} if "burst" in common else {}
        by_edge = {e: burst | c if c.get("loss") else c for e, c in by_edge.items()}
    faults, edge_faults = NO_FAULTS.changed(common), {}
    for edge, changes in by_edge.items():
        with located(f"edge {quoted(edge)}"):
            edge_faults[edge] = faults.changed(changes)
    return faults, edge_faults


def _edge_changes(scenario: Scenario, given: Given) -> dict[str, Given]:
    changes, names = dict[str, Given](), _names(scenario)
    rules: Sequence[EdgeFault] = given.get("fault", ())
    for rule in rules:
        with located(f"--fault {quoted(rule.edge)}"):
            earlier = changes.setdefault(choose(rule.edge, names, "edge"), {})
            for name in rule.changes:
                if name in earlier:
                    raise InputError(f"{name} is given twice for this edge")
                if name not in ChanceOptions.__annotations__ and given.get("transport") != "udp":
                    raise InputError(f"{name} applies to UDP channels; pass --transport udp")
            earlier.update(rule.changes)
    return changes


def resolve_repair(scenario: Scenario, given: Given) -> Repair:
    ring, names = code_of(scenario).ring, _names(scenario)
    is_protocol = "protocol" in given
    if ring.has_carries and not is_protocol:
        raise InputError(
            f"the code cannot repair losses over {ring.name}: its digits carry into later ticks, "
            "so dropping one is not linear; use a field such as GF(2^8), or --transport udp to "
            "send lost frames again"
        )
    repair = Repair(
        deadline=given["deadline"]
        if "deadline" in given
        else _default_deadline(scenario, is_protocol),
        rest=given.get("rest"),
        load=given["load"].as_integer_ratio() if "load" in given else None,
    )
    for failure in given.get("fail", ()):
        with located(f"--fail {quoted(str(failure))}"):
            edge = choose(failure.edge, names, "edge")
        repair.failures.append(msgspec.structs.replace(failure, edge=edge))
    if "erasures" in given:
        lost: dict[str, LostTicks] = {}
        wires = [wire.name for wire in protocol_wires(scenario).values()] if is_protocol else names
        for written in given["erasures"]:
            found = written.for_edges(wires).items()
            lost |= {edge: lost[edge] | ticks if edge in lost else ticks for edge, ticks in found}
        repair.erase(lost)
    return repair


def _default_deadline(scenario: Scenario, is_protocol: bool) -> int:
    """Twice what any sink can need with links missing, read off the shape of the code alone.

    A protocol gets time to ask for a packet several times.
    """
    code, longest = code_of(scenario), 0
    for sink in scenario.sinks:
        inputs = inputs_of(scenario)[sink]
        bound, lag = code.order_bound(inputs), longest_lag(code, inputs)
        longest = max(longest, bound if lag is None else min(bound, code.rate * lag))
    return max(LEAST_DEADLINE, 2 * longest) * (_PROTOCOL_PATIENCE if is_protocol else 1)
