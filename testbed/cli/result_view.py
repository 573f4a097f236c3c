"""A run's result, for reading at a terminal."""

from collections import Counter

from testbed.cli.live_view import show_live_traffic
from testbed.cli.repair_view import describe_ranges, show_repairs
from testbed.cli.terminal import say, show_table, vector_text
from testbed.results.format import Result
from testbed.support.units import counted

_ROUND_TRIPS_SHOWN = 6


def show_result(result: Result) -> None:
    settings = result.settings
    channels = "over UDP" if settings.transport == "udp" else "in memory"
    sent = counted(settings.input.size, "byte") + " in " if settings.input else ""
    say(
        f"{sent}{counted(settings.ticks, 'tick')} × {counted(settings.lanes, 'lane')}, "
        f"{settings.decoder} decoder, {channels}, "
        f"seed {result.seed}: {counted(result.frames, 'frame')} in {result.timing.seconds:.2f} s"
    )
    if not result.complete:
        say(f"INCOMPLETE: {result.reason}")
    say()
    if result.recovery:
        show_repairs(result, result.recovery)
    else:
        _show_delays(result)
    for name, sink in result.sinks.items():
        if sink.reason and sink.verdict != "incomplete":
            say(f"{name}: {sink.reason}")
    if settings.input:
        identical = sum(bool(sink.copy_identical) for sink in result.sinks.values())
        say(f"{identical} of {counted(len(result.sinks), 'sink')} got an identical copy.")
    for name, sink in result.sinks.items():
        if sink.copy_missing:
            say(f"{name}: the copy lacks {describe_ranges(sink.copy_missing)}.")
    _show_latency(result)
    _show_hosts(result)
    if result.traffic:
        show_live_traffic(result.traffic)
    _show_trace(result)


def _show_delays(result: Result) -> None:
    show_table(
        ("sink", "measured", "optimal", "bound", "decoded", "errors", "witnessed", "verdict"),
        (
            (
                name,
                sink.measured_delay,
                sink.optimal_delay,
                sink.lower_bound,
                sink.messages_decoded,
                sink.symbol_errors,
                sink.witnessed,
                sink.verdict,
            )
            for name, sink in result.sinks.items()
        ),
    )
    say()
    say("Delays in ticks: as measured, this code's optimum, and the bound for any code here.")


def _show_latency(result: Result) -> None:
    if not result.pacing:
        return
    rows = [
        (name, ms.expected, ms.p50, ms.p99, ms.max, ms.clock_error, sink.late_ticks)
        for name, sink in result.sinks.items()
        if (ms := sink.latency_ms)
    ]
    say()
    if rows:
        say("Latency from the time a message was due at the source to its decoding, in ms:")
        show_table(("sink", "δ × pace", "p50", "p99", "max", "± clock", "late ticks"), rows)
    if rows and any(sink.messages_lost for sink in result.sinks.values()):
        say("Those are the latencies of the messages that were decoded, without the lost ones.")
    for name, sink in result.sinks.items():
        if sink.latency_ms and sink.latency_ms.overdue:
            overdue = counted(sink.latency_ms.overdue, "message")
            say(f"{name}: {overdue} fell due and never came, so its figures are lower bounds.")
    if lag := result.pacing.source_lag_ms:
        say(f"The source's lag, in ms: p50 {lag.p50:.2f}, p99 {lag.p99:.2f}, max {lag.max:.2f}.")
    say(result.pacing.summary)


def _show_hosts(result: Result) -> None:
    if not result.hosts:
        return
    rows = []
    tails = {edge["name"]: edge["from"] for edge in result.scenario["edge"]}
    for name, host in result.hosts.items():
        nodes, peers = set(host.nodes), host.peers.values()
        repeats = sum(n.retransmissions for edge, n in result.links.items() if tails[edge] in nodes)
        injected = sum((Counter(peer.injected) for peer in peers), Counter[str]())
        datagrams = sum(p.datagrams_sent for p in peers), sum(p.datagrams_received for p in peers)
        rows.append((name, len(nodes), *datagrams, repeats, _tally(host.dropped), _tally(injected)))
    say()
    header = (
        "host",
        "nodes",
        "datagrams out",
        "in",
        "retransmissions",
        "refused",
        "faults applied",
    )
    show_table(header, rows)
    round_trips = {
        " and ".join(sorted((name, other))): peer.round_trip_ms
        for name, host in result.hosts.items()
        for other, peer in host.peers.items()
        if peer.round_trip_ms is not None
    }
    longest = sorted(round_trips.items(), key=lambda item: -item[1])[:_ROUND_TRIPS_SHOWN]
    for pair, milliseconds in longest:
        say(f"Round trip between {pair}: {milliseconds:,.2f} ms")


def _tally(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in sorted(counts.items())) or "none"


def _show_trace(result: Result) -> None:
    for name, sink in result.sinks.items():
        if sink.received is not None:
            say()
            say(f"Sink {name}, lane 0, from tick 0")
            for edge, digits in sink.received.items():
                say(f"  received on {edge}: {' '.join(map(str, digits))}")
            decoded = ["lost" if m is None else vector_text(m) for m in sink.decoded or []]
            say(f"  decoded: {' '.join(decoded) or 'nothing'}")
