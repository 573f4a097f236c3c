"""A run's tables. The page shows them, and the export writes them as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass

from testbed.results.format import Result


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


def _table(name: str, title: str, columns: str, rows: Sequence[Sequence[object]]) -> Table:
    return Table(name, title, columns.split(), rows)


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
                " ".join(map(str, sink.found_valuations)),
            )
            for name, sink in result.sinks.items()
        ],
    )


def run_tables(result: Result) -> list[Table]:
    """Those that have any rows."""
    latency = [
        (
            name,
            ms.expected,
            ms.p50,
            ms.p90,
            ms.p99,
            ms.max,
            ms.clock_error,
            sink.late_ticks,
            ms.overdue,
        )
        for name, sink in result.sinks.items()
        if (ms := sink.latency_ms)
    ]
    links = [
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
    hosts = [
        (
            name,
            len(host.nodes),
            sum(peer.datagrams_sent for peer in host.peers.values()),
            sum(peer.datagrams_received for peer in host.peers.values()),
            sum(host.dropped.values()),
            host.clock_error_ms,
            max((k.round_trip_ms for k in host.peers.values() if k.round_trip_ms), default=None),
        )
        for name, host in result.hosts.items()
    ]
    tables = [
        _table(
            "latency",
            "Latency in wall-clock time",
            "sink delay_times_pace_ms p50_ms p90_ms p99_ms max_ms clock_error_ms late_ticks "
            "never_came",
            latency,
        ),
        sink_table(result),
        _table(
            "hosts",
            "Hosts",
            "host nodes datagrams_sent datagrams_received datagrams_refused clock_error_ms "
            "longest_round_trip_ms",
            hosts,
        ),
        _table(
            "links",
            "Edges over UDP",
            "edge frames segments segments_lost retransmissions duplicates late_frames "
            "sent_late queued_late longest_queue_ms",
            links,
        ),
    ]
    return [table for table in tables if table.rows]
