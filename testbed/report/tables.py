"""A run's tables. The page shows them, and the export writes them as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass

from testbed.report.tails import forwarding_tail, latency_tail
from testbed.results.format import LiveTraffic, Result, TickSpread
from testbed.scenario.resources import Resources


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""


def _table(
    name: str, title: str, columns: str, rows: Sequence[Sequence[object]], note: str = ""
) -> Table:
    return Table(name, title, columns.split(), rows, note)


def sink_table(result: Result) -> Table:
    return _table(
        "sinks",
        "Checks at each sink",
        "sink verdict measured_delay_ticks optimal_delay_ticks lower_bound_ticks "
        "messages_decoded symbol_errors witnessed valuations_by_theory valuations_by_sink",
        [
            (
                name,
                sink.verdict,
                sink.measured_delay,
                sink.optimal_delay,
                sink.lower_bound,
                sink.messages_decoded,
                sink.symbol_errors,
                sink.witnessed,
                " ".join(map(str, sink.invariant_valuations)),
                None if result.recovery else " ".join(map(str, sink.found_valuations)),
            )
            for name, sink in result.sinks.items()
        ],
        "The measured delay is the longest of any message." if result.recovery else "",
    )


def _spread(ticks: TickSpread | None) -> tuple[int | None, ...]:
    return (ticks.p50, ticks.p99, ticks.max) if ticks else (None, None, None)


def _repair_table(result: Result) -> Table:
    rows = [
        (
            name,
            sink.messages_decoded,
            sink.messages_lost,
            *_spread(sink.delay_ticks),
            *_spread(sink.in_order_ticks),
            sink.delay_ticks and sink.delay_ticks.p99_of_all,
        )
        for name, sink in result.sinks.items()
        if result.recovery
    ]
    columns = (
        "sink messages_decoded messages_lost p50_ticks p99_ticks max_ticks in_order_p50_ticks "
        "in_order_p99_ticks in_order_max_ticks p99_of_all_ticks"
    )
    note = "The p99 of all counts lost messages too, and is blank if over 1% were lost."
    return _table("delays", "Delays of the messages that were decoded", columns, rows, note)


def _latency_table(result: Result) -> Table:
    columns = (
        "sink delay_times_pace_ms p50_ms p90_ms p99_ms max_ms clock_error_ms late_ticks never_came"
    )
    rows = []
    for name, sink in result.sinks.items():
        if ms := sink.latency_ms:
            spread = ms.expected, ms.p50, ms.p90, ms.p99, ms.max, ms.clock_error
            rows.append([name, *spread, sink.late_ticks, ms.overdue])
            if result.recovery:
                rows[-1] += [sink.messages_lost, latency_tail(sink).percentile(0.99)]
    if not result.recovery:
        return _table("latency", "Latency in wall-clock time", columns, rows)
    note = (
        "The p99 of all counts lost messages too, and is rounded up, or blank if over 1% were lost."
    )
    title = "Latency of the messages that were decoded, in wall-clock time"
    return _table("latency", title, f"{columns} messages_lost p99_of_all_ms", rows, note)


def _traffic_table(traffic: LiveTraffic) -> Table:
    rows = []
    for name, sink in traffic.sinks.items():
        ms = sink.latency_ms
        counts = sink.datagrams_out, sink.datagrams_lost, sink.send_errors, sink.throughput_mbps
        latencies = (ms.min, ms.p50, ms.p99, ms.max) if ms else (None,) * 4
        p99_of_all = forwarding_tail(traffic, sink).percentile(0.99)
        intake = traffic.datagrams_in, traffic.datagrams_dropped
        rows.append((name, *intake, *counts, *latencies, p99_of_all))
    columns = (
        "sink datagrams_in dropped_at_source out lost send_errors throughput_mbps min_ms p50_ms "
        "p99_ms max_ms p99_of_all_ms"
    )
    note = (
        "Latency runs from arrival at the source to forwarding. The p99 of all counts dropped and "
        "lost datagrams too, and is rounded up, or blank if they are over 1%."
    )
    return _table("datagrams", "The application's datagrams", columns, rows, note)


def _host_table(result: Result) -> Table:
    rows = [
        (
            name,
            len(host.nodes),
            sum(peer.datagrams_sent for peer in host.peers.values()),
            sum(peer.datagrams_received for peer in host.peers.values()),
            sum(host.dropped.values()),
            host.clock_error_ms,
            max((k.round_trip_ms for k in host.peers.values() if k.round_trip_ms), default=None),
            result.pacing.missed_deadlines.get(name) if result.pacing else None,
        )
        for name, host in result.hosts.items()
    ]
    columns = (
        "host nodes datagrams_sent datagrams_received datagrams_refused clock_error_ms "
        "longest_round_trip_ms ticks_begun_late"
    )
    return _table("hosts", "Hosts", columns, rows)


def _round_trip_table(result: Result) -> Table:
    rows = [
        (name, other, peer.round_trip_ms)
        for name, host in result.hosts.items()
        for other, peer in host.peers.items()
        if peer.round_trip_ms is not None and other != name
    ]
    note = "The median of the pings before the run."
    return _table("round-trips", "Round trips", "host peer round_trip_ms", rows, note)


def _edge_table(result: Result) -> Table:
    if result.recovery:
        losses = [
            (name, k.frames, k.lost, k.dropped, k.delivered_late, k.sent_late)
            for name, k in result.recovery.edges.items()
        ]
        columns = "edge frames lost never_arrived delivered_late sent_late"
        return _table("lost-frames", "Lost frames", columns, losses)
    rows = [
        (
            name,
            k.frames,
            k.segments,
            k.lost,
            k.retransmissions,
            k.duplicates,
            k.late_frames,
            k.sent_late,
            k.queued_late,
            k.longest_queue_ms,
        )
        for name, k in result.links.items()
    ]
    columns = (
        "edge frames segments segments_lost retransmissions duplicates late_frames sent_late "
        "queued_late longest_queue_ms"
    )
    return _table("links", "Edges over UDP", columns, rows)


def _node_table(resources: Resources) -> Table:
    mixing, memory = dict.fromkeys(resources.mixing_nodes), resources.memory
    rows = [(node, node in mixing, memory.get(node, 0)) for node in {**mixing, **memory}]
    return _table("nodes", "Nodes that mix or hold frames", "node mixes frames_of_memory", rows)


def run_tables(result: Result, resources: Resources) -> list[Table]:
    """Those that have any rows."""
    tables = [
        *([_traffic_table(result.traffic)] if result.traffic else []),
        _repair_table(result),
        _latency_table(result),
        sink_table(result),
        _node_table(resources),
        _host_table(result),
        _round_trip_table(result),
        _edge_table(result),
    ]
    return [table for table in tables if table.rows]
