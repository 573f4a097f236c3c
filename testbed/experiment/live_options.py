"""The options of a run that carries an application's datagrams, and what it says beforehand."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from testbed.coding.datagrams import MESSAGE_OVERHEAD, PIECE_OVERHEAD
from testbed.coding.message_bytes import MessageBytes, lanes_for
from testbed.emulation.plan import Plan
from testbed.emulation.settings import HostPort, Live, shape_of
from testbed.results.traffic import capacity_mbps, messages_per_second
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.documents import as_list
from testbed.support.errors import InputError, choose, located, printable, quoted
from testbed.theory.optima import Optima
from testbed.transport.udp import LOOPBACK

_ADDRESS = re.compile(r"(?:(?:\[([\w:.%-]+)\]|([\w.-]*)):)?([0-9]{1,9})")
_LEAST_MESSAGE = 64
_MESSAGE_BYTES = 4096
# Other rings take several times as long for each byte, so they get room for one Ethernet frame.
_SLOWER_MESSAGE_BYTES = 1536


def _address(written: object, least_port: int) -> HostPort:
    if not (match := _ADDRESS.fullmatch(str(written).strip())):
        raise InputError("write ADDRESS:PORT, [IPV6]:PORT, or only PORT for loopback")
    port = limits.whole_number(int(match[3]), "the port", least_port, 65535)
    return HostPort(match[1] or match[2] or LOOPBACK, port)


def _forward_rules(written: object) -> list[str]:
    if isinstance(written, Mapping):
        return [f"{sink}={address}" for sink, address in written.items()]
    return [written] if isinstance(written, str) else list(map(str, as_list(written, "--forward")))


def _forward(scenario: Scenario, written: object) -> dict[str, list[HostPort]]:
    forward: dict[str, list[HostPort]] = {}
    for rule in _forward_rules(written):
        with located(f"--forward {quoted(rule)}"):
            sink, _, place = rule.rpartition("=")
            if not sink:
                raise InputError(f"name the sink, as in {quoted(f'{scenario.sinks[0]}=5001')}")
            addresses = forward.setdefault(choose(sink, scenario.sinks, "sink"), [])
            if (address := _address(place, 1)) in addresses:
                raise InputError("this is given twice")
            addresses.append(address)
    return forward


def resolve_live(scenario: Scenario, options: Mapping[str, Any]) -> Live | None:
    forward = _forward(scenario, options.get("forward") or ())
    if (written := options.get("listen")) is None:
        if forward:
            raise InputError("--forward sends on what --listen takes in, which is not given")
        return None
    if options.get("pace") is None:
        raise InputError("--listen needs a run in real time; pass --pace, such as 2ms")
    with located(f"--listen {quoted(written)}"):
        listen = _address(written, 0)
    has_set_end = options.get("duration") is not None or options.get("ticks") is not None
    if not has_set_end and (
        options.get("trace") or options.get("decoder") in ("literal", "direct")
    ):
        kept = "--trace" if options.get("trace") else f"--decoder {options['decoder']}"
        raise InputError(f"{kept} keeps every tick, so with --listen it needs a --duration")
    return Live(listen=listen, forward=forward, has_set_end=has_set_end)


def live_lanes(scenario: Scenario, lanes: int | None) -> int:
    one_lane = shape_of(scenario, 1)
    if lanes is None:
        is_quick = shape_of(scenario, 8).holds_whole_bytes
        return lanes_for(one_lane, _MESSAGE_BYTES if is_quick else _SLOWER_MESSAGE_BYTES)
    if (size := MessageBytes(shape_of(scenario, lanes)).size) < _LEAST_MESSAGE:
        raise InputError(
            f"with --lanes {lanes} a message holds {size} bytes, of which headers take "
            f"{MESSAGE_OVERHEAD + PIECE_OVERHEAD}; --listen needs "
            f"{lanes_for(one_lane, _LEAST_MESSAGE)} lanes or more"
        )
    return lanes


def refuse_loops(live: Live, host_of: Mapping[str, int], source: str) -> None:
    """Datagrams that are forwarded to where they came in would go round for ever."""
    this_host = {LOOPBACK, "localhost", "0.0.0.0"}
    for sink, addresses in live.forward.items():
        for address in addresses:
            is_here = (
                address.host == live.listen.host or {address.host, live.listen.host} <= this_host
            )
            if is_here and address.port == live.listen.port and host_of[sink] == host_of[source]:
                raise InputError(
                    f"--forward {quoted(f'{sink}={address}')} leads back into --listen; choose "
                    "another port"
                )


def what_to_expect(plan: Plan, analysis: Optima) -> Iterator[str]:
    settings, capacity = plan.settings, plan.capacity
    assert settings.pace
    yield (
        f"Capacity: {capacity_mbps(plan):,.4g} Mbit/s, in up to "
        f"{capacity.pieces * messages_per_second(plan):,.0f} datagrams a second. Beyond that, "
        f"{capacity.queue_bytes // 1024:,} KiB wait and the rest is dropped; --lanes adds room."
    )
    # A datagram waits for the next message, and a rest puts that off by one more tick.
    pace_ms, wait = 1000 * settings.pace, 2 if settings.rest else 1
    for name, sink in analysis.sinks.items():
        delay = settings.expected_delay(sink.optimal_delay)
        if sink.optimal_delay is None or delay is None:
            yield f"{printable(name)} cannot decode this code, so it will get nothing."
        else:
            least, most = delay * pace_ms, (delay + wait) * pace_ms
            yield f"Latency to expect at {printable(name)}: {least:,.6g} to {most:,.6g} ms."
