"""From the options of a run, as given, to its checked settings."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict

from testbed.coding.payloads import file_ticks
from testbed.coding.receiver import DECODERS
from testbed.emulation.plan import busy_edges
from testbed.emulation.settings import DEFAULT_TIMEOUT, InputFile, Live, Settings, shape_of
from testbed.experiment.live_options import live_lanes, resolve_live
from testbed.experiment.repair_options import resolve_repair
from testbed.scenario.messages import check_messages, load_messages
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.scenario.schedule import Schedule
from testbed.support import limits
from testbed.support.errors import InputError, choose, folded, located, quoted
from testbed.support.reading import PathName
from testbed.support.units import as_seconds
from testbed.transport.faults import FAULT_NAMES, NO_FAULTS, Faults, parse_faults

DEFAULT_TICKS = 100
SLIDING = "sliding-window"
TRANSPORTS = ("memory", "udp")
# A file's frames carry this many bytes by default, so that one fits a datagram.
_FILE_FRAME_BYTES = 1024
# In memory and with no pace, wider frames are faster, as far as the network can hold them.
_WIDEST_FILE_FRAME = 2**16
_FILE_BYTES_HELD = 2**25
_OF_FRAMES_TOO = {"loss", "burst", "edge_faults"}


class RunOptions(TypedDict, total=False):
    """The options of `testbed run`. A time is a text with a unit, or a number of seconds."""

    ticks: int | None
    lanes: int | None
    seed: int | None
    messages: PathName | Sequence[Sequence[int]] | None
    input: PathName | None
    out: PathName | None
    overwrite: bool
    trace: bool
    decoder: str | None
    delay: int | None
    transport: str | None
    hosts: PathName | None
    processes: int | None
    pace: str | float | None
    propagation: str | None
    timeout: str | float | None
    loss: str | float | None
    duplicate: str | float | None
    reorder: str | float | None
    corrupt: str | float | None
    jitter: str | float | None
    burst: str | float | None
    outage: str | None
    edge_faults: Mapping[str, Mapping[str, str | float]] | None
    recovery: str | None
    erasures: PathName | Mapping[str, Sequence[int]] | None
    fail: str | Sequence[str] | None
    deadline: int | None
    rest: int | None
    listen: str | int | None
    forward: Mapping[str, str | int] | str | Sequence[str] | None
    duration: str | float | None
    progress: Callable[[int, int], None] | None
    announce: Callable[[str], None] | None


def _exclude(options: Mapping[str, object], name: str, others: Sequence[str], why: str) -> None:
    for other in others:
        if options.get(name) is not None and options.get(other) is not None:
            raise InputError(f"--{name} and --{other} cannot be used together: {why}")


def _number(options: Mapping[str, object], name: str, least: int, most: int) -> int | None:
    value = options.get(name)
    return None if value is None else limits.whole_number(value, f"--{name}", least, most)


def _time(options: Mapping[str, object], name: str, least: float) -> float | None:
    if options.get(name) is None:
        return None
    with located(f"--{name}"):
        seconds = as_seconds(options[name])
        if seconds < least:
            raise InputError(f"must be at least {least * 1000:g}ms")
    return seconds


def _transport(options: RunOptions, is_repairing: bool) -> Literal["memory", "udp"]:
    given: Mapping[str, object] = options
    _exclude(given, "hosts", ["processes"], "each says where the nodes run")
    spread = [name for name in ("hosts", "processes") if given.get(name) is not None]
    named = options.get("transport") or ("udp" if spread else "memory")
    if choose(named, TRANSPORTS, "transport") == "udp":
        if is_repairing and options.get("pace") is None:
            raise InputError(
                "over UDP the code can repair losses only in a paced run, as a frame is lost when "
                "it misses its tick; pass --pace"
            )
        return "udp"
    for name in (*spread, *FAULT_NAMES, "edge_faults", "timeout"):
        if given.get(name) not in (None, {}) and not (is_repairing and name in _OF_FRAMES_TOO):
            flag = "fault" if name == "edge_faults" else name
            other = ", or --recovery code to lose frames in memory" * (name in _OF_FRAMES_TOO)
            raise InputError(f"--{flag} applies to UDP channels; pass --transport udp{other}")
    for edge, changes in (options.get("edge_faults") or {}).items():
        for name in {folded(str(key)) for key in changes} & (set(FAULT_NAMES) - _OF_FRAMES_TOO):
            raise InputError(
                f"--fault {quoted(edge)}: {name} applies to UDP channels; pass --transport udp"
            )
    return "memory"


def _propagation(options: RunOptions, transport: str) -> Literal["emulated", "real"] | None:
    named = options.get("propagation")
    if transport == "udp" and options.get("pace") is not None:
        is_real = choose(named or "emulated", ("emulated", "real"), "propagation") == "real"
        return "real" if is_real else "emulated"
    if named is not None:
        raise InputError("--propagation applies to paced runs; pass --pace and --transport udp")
    return None


def _faults(scenario: Scenario, options: RunOptions) -> tuple[Faults, dict[str, Faults]]:
    given: Mapping[str, object] = options
    faults = parse_faults({n: given[n] for n in FAULT_NAMES if given.get(n) is not None}, NO_FAULTS)
    by_edge = {}
    for name, changes in (options.get("edge_faults") or {}).items():
        with located(f"--fault {quoted(name)}"):
            edge = choose(name, [edge.name for edge in scenario.edges], "edge")
            by_edge[edge] = parse_faults(changes, faults)
    return faults, by_edge


def _messages(scenario: Scenario, options: RunOptions) -> list[list[int]] | None:
    written, ring = options.get("messages"), code_of(scenario).ring
    if written is None:
        return None
    if options.get("lanes") not in (None, 1):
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


def _ticks(options: RunOptions, schedule: Schedule, live: Live | None) -> int:
    """How many messages to send, unless a file says."""
    pace, duration = _time(options, "pace", 1e-6), _time(options, "duration", 1e-6)
    if duration is None:
        return _number(options, "ticks", 1, limits.TICKS) or (
            limits.TICKS if live else DEFAULT_TICKS
        )
    if pace is None:
        raise InputError("--duration needs a run in real time; pass --pace, or give --ticks")
    return schedule.messages_before(math.ceil(round(duration / pace, 6)) or 1)


def resolve_settings(scenario: Scenario, options: RunOptions, file: InputFile | None) -> Settings:
    _exclude(options, "messages", ["input"], "each says what to send")
    _exclude(options, "listen", ["messages", "input"], "each says what to send")
    _exclude(options, "duration", ["ticks"], "each says how long the run is")
    for length in ("ticks", "duration"):
        _exclude(options, length, ["messages", "input"], "the file's length sets the ticks")
    if options.get("overwrite") and options.get("out") is None:
        raise InputError("--overwrite applies to --out, which is not given")
    messages = _messages(scenario, options)
    lanes = _number(options, "lanes", 1, limits.LANES)
    repair, live = resolve_repair(scenario, options), resolve_live(scenario, options)
    ticks = _ticks(options, repair.schedule if repair else Schedule(), live)
    if live:
        lanes = live_lanes(scenario, lanes)
    transport = _transport(options, repair is not None)
    if file:
        is_for_speed = transport == "memory" and not repair and options.get("pace") is None
        lanes = lanes or _file_lanes(scenario, file.size, is_for_speed)
        ticks = file_ticks(shape_of(scenario, lanes), file.size)
    faults, edge_faults = _faults(scenario, options)
    return Settings(
        ticks=len(messages) if messages else ticks,
        lanes=lanes or 1,
        seed=_number(options, "seed", 0, limits.SEED) or 0,
        decoder=SLIDING
        if repair
        else choose(options.get("decoder") or "online", DECODERS, "decoder"),
        delay=_number(options, "delay", 0, limits.DELAY),
        trace=bool(options.get("trace")),
        transport=transport,
        processes=_number(options, "processes", 1, limits.HOSTS),
        pace=_time(options, "pace", 1e-6),
        timeout=_time(options, "timeout", 0.5) or DEFAULT_TIMEOUT,
        faults=faults,
        edge_faults=edge_faults,
        messages=messages,
        input=file,
        propagation=None if repair else _propagation(options, transport),
        repair=repair,
        live=live,
    )
