"""From the options of a run to its settings: checked against the scenario, and with defaults."""

import math
import os
from collections.abc import Sequence

import msgspec

from testbed.coding.payloads import file_ticks
from testbed.emulation.plan import busy_edges
from testbed.emulation.settings import DEFAULT_TIMEOUT, InputFile, Repair, Settings, shape_of
from testbed.experiment.live import live_lanes, resolve_live
from testbed.experiment.loss_options import FAULT_OPTIONS, ChanceOptions, EdgeFault
from testbed.scenario.erasures import LostTicks
from testbed.scenario.messages import check_messages, load_messages
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.schedule import Schedule
from testbed.scenario.spans import longest_lag
from testbed.support import limits
from testbed.support.errors import InputError, choose, located, quoted
from testbed.support.options import Given
from testbed.transport.faults import NO_FAULTS, Faults

DEFAULT_TICKS = 100
LEAST_DEADLINE = 64
# A file's frames carry this many bytes by default, so that one fits a datagram.
_FILE_FRAME_BYTES = 1024
# In memory and with no pace, wider frames are faster, as far as the network can hold them.
_WIDEST_FILE_FRAME = 2**16
_FILE_BYTES_HELD = 2**25


def resolve_settings(scenario: Scenario, given: Given, file: InputFile | None = None) -> Settings:
    repair = _repair(scenario, given) if given.get("recovery") == "code" else None
    messages, live = _messages(scenario, given), resolve_live(scenario, given)
    is_over_udp, pace = given.get("transport") == "udp", float(given.get("pace", 0)) or None
    ticks, lanes = _ticks(given, repair.schedule if repair else Schedule()), given.get("lanes")
    if repair and is_over_udp and not pace:
        raise InputError(
            "over UDP the code can repair losses only in a paced run, as a frame is lost when "
            "it misses its tick; pass --pace"
        )
    if not is_over_udp:
        _check_faults_in_memory(given, is_repairing=repair is not None)
    if live:
        lanes = live_lanes(scenario, lanes)
    if file:
        lanes = lanes or _file_lanes(scenario, file.size, not (is_over_udp or repair or pace))
        ticks = file_ticks(shape_of(scenario, lanes), file.size)
    faults = NO_FAULTS.changed({name: given[name] for name in FAULT_OPTIONS if name in given})
    is_resent_in_time = is_over_udp and pace and not repair
    return Settings(
        ticks=len(messages) if messages else ticks,
        lanes=lanes or 1,
        seed=given.get("seed", 0),
        decoder="sliding-window" if repair else given.get("decoder", "online"),
        delay=given.get("delay"),
        trace="trace" in given,
        transport="udp" if is_over_udp else "memory",
        processes=given.get("processes"),
        pace=pace,
        timeout=float(given.get("timeout", DEFAULT_TIMEOUT)),
        faults=faults,
        edge_faults=_edge_faults(scenario, given.get("fault", ()), faults),
        messages=messages,
        input=file,
        propagation=given.get("propagation", "emulated") if is_resent_in_time else None,
        repair=repair,
        live=live,
    )


def _ticks(given: Given, schedule: Schedule) -> int:
    """How many messages to send, unless a file says."""
    if "duration" in given:
        return schedule.messages_before(math.ceil(given["duration"] / given["pace"]))
    return int(given.get("ticks", limits.TICKS if "listen" in given else DEFAULT_TICKS))


def _messages(scenario: Scenario, given: Given) -> list[list[int]] | None:
    written, ring = given.get("messages"), code_of(scenario).ring
    if written is None:
        return None
    if given.get("lanes", 1) != 1:
        raise InputError("--messages fills one lane, so it cannot be used with --lanes")
    if isinstance(written, str | os.PathLike):
        return load_messages(written, ring, scenario.rate)
    with located("messages"):
        return check_messages(written, ring, scenario.rate)


def _file_lanes(scenario: Scenario, size: int, is_for_speed: bool) -> int:
    """Lanes enough to fill a frame, or fewer if the whole file then takes one tick."""
    one_lane, frame_bytes = shape_of(scenario, 1), _FILE_FRAME_BYTES
    if is_for_speed:
        code, inputs = code_of(scenario), inputs_of(scenario)
        orders = sum(code.order_bound(inputs[sink]) for sink in scenario.sinks)
        frames_held = (
            sum(2 + code.holds[edge] for edge in busy_edges(scenario)) + 4 * scenario.rate * orders
        )
        # Rings that work on wider digits than they send would outgrow the processor's caches.
        kernel = one_lane.kernel
        widest = _WIDEST_FILE_FRAME * kernel.frame_type.itemsize // kernel.row_type.itemsize
        frame_bytes = max(frame_bytes, min(widest, _FILE_BYTES_HELD // max(1, frames_held)))
    fitting = 8 * (frame_bytes // one_lane.kernel.frame_bytes(8))
    return min(fitting, file_ticks(one_lane, size))


def _check_faults_in_memory(given: Given, is_repairing: bool) -> None:
    for name in ("loss", "burst", "fault"):
        if name in given and not is_repairing:
            raise InputError(
                f"--{name} applies to UDP channels; pass --transport udp, or --recovery code to "
                "lose frames in memory"
            )
    for fault in given.get("fault", ()):
        for name in fault.changes.keys() - ChanceOptions.__annotations__:
            with located(f"--fault {quoted(fault.edge)}"):
                raise InputError(f"{name} applies to UDP channels; pass --transport udp")


def _edge_faults(scenario: Scenario, rules: Sequence[EdgeFault], base: Faults) -> dict[str, Faults]:
    names = dict.fromkeys(edge.name for edge in scenario.edges)
    changes: dict[str, Given] = {}
    for rule in rules:
        with located(f"--fault {quoted(rule.edge)}"):
            earlier = changes.setdefault(choose(rule.edge, names, "edge"), {})
            for name in earlier.keys() & rule.changes:
                raise InputError(f"{name} is given twice for this edge")
            earlier.update(rule.changes)
    faults = {}
    for edge, changed in changes.items():
        with located(f"--fault {quoted(edge)}"):
            faults[edge] = base.changed(changed)
    return faults


def _repair(scenario: Scenario, given: Given) -> Repair:
    ring, names = code_of(scenario).ring, dict.fromkeys(edge.name for edge in scenario.edges)
    if ring.has_carries:
        raise InputError(
            f"the code cannot repair losses over {ring.name}: its digits carry into later ticks, "
            "so dropping one is not linear; use a field such as GF(2^8)"
        )
    deadline = given["deadline"] if "deadline" in given else _default_deadline(scenario)
    repair = Repair(deadline=deadline, rest=given.get("rest"))
    repair.load = given["load"].as_integer_ratio() if "load" in given else None
    for failure in given.get("fail", ()):
        with located(f"--fail {quoted(str(failure))}"):
            edge = choose(failure.edge, names, "edge")
        repair.failures.append(msgspec.structs.replace(failure, edge=edge))
    if "erasures" in given:
        lost: dict[str, LostTicks] = {}
        for written in given["erasures"]:
            found = written.for_edges(names).items()
            lost |= {edge: lost[edge] | ticks if edge in lost else ticks for edge, ticks in found}
        repair.erase(lost)
    return repair


def _default_deadline(scenario: Scenario) -> int:
    """Twice what any sink can need with links missing, read off the shape of the code alone."""
    code, longest = code_of(scenario), 0
    for sink in scenario.sinks:
        inputs = inputs_of(scenario)[sink]
        bound, lag = code.order_bound(inputs), longest_lag(code, inputs)
        longest = max(longest, bound if lag is None else min(bound, code.rate * lag))
    return max(LEAST_DEADLINE, 2 * longest)
