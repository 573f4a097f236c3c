"""Several runs in the same tables."""

from collections.abc import Iterator, Mapping

from testbed.results.format import Result, SinkResult
from testbed.results.tails import latency_tail, tick_tail
from testbed.support.units import percent
from testbed.views.blocks import Numeral, Table
from testbed.views.run_kinds import percentile_cell, view_of
from testbed.views.run_tables import sink_table


def side_by_side(runs: Mapping[str, Result]) -> Iterator[tuple[str, str, SinkResult]]:
    """Each sink with each run that has it."""
    found = [(name, label, s) for label, run in runs.items() for name, s in run.sinks.items()]
    return iter(sorted(found, key=lambda entry: entry[0]))


def answer_table(runs: Mapping[str, Result]) -> Table:
    has_tails = any(view_of(result).has_lost_messages for result in runs.values())
    is_in_ms = all(result.pacing for result in runs.values())

    def figures(result: Result, sink: SinkResult) -> dict[str, object]:
        if not has_tails:
            return view_of(result).figures(sink)
        tail = latency_tail(sink) if is_in_ms else tick_tail(result, sink)
        unit, is_hidden = "ms" if is_in_ms else "ticks", result.resends and not is_in_ms
        return {
            "δ (ticks)": sink.optimal_delay,
            f"median ({unit})": None if is_hidden else percentile_cell(tail, 0.5),
            f"p99 ({unit})": None if is_hidden else percentile_cell(tail, 0.99),
            "lost": Numeral(percent(tail.share_lost)) if tail.messages else None,
        }

    rows = (
        {"sink": name, "run": label, **figures(runs[label], sink), "verdict": sink.verdict}
        for name, label, sink in side_by_side(runs)
    )
    notes = ["Delays are in ticks."]
    if has_tails:
        notes = [
            "δ is the delay with nothing lost. The median and p99 are of all messages, and a lost "
            "one counts as later than any."
        ]
        if not is_in_ms and any(result.resends for result in runs.values()):
            notes.append("A run that resends has none in ticks, as its ticks wait.")
    return Table.of(rows, notes=notes)


def joint_sink_table(runs: Mapping[str, Result]) -> Table:
    tables = {label: sink_table(result) for label, result in runs.items()}
    rows = [(label, *row) for label, table in tables.items() for row in table.rows]
    return Table(["run", *next(iter(tables.values())).columns], rows, name="sinks")


def cost_table(runs: Mapping[str, Result]) -> Table:
    """It is empty unless some run could lose a frame."""
    if not any(result.recovery or result.links for result in runs.values()):
        return Table([], [])
    rows = []
    for label, result in runs.items():
        peers = [peer for host in result.hosts.values() for peer in host.peers.values()]
        row = {
            "run": label,
            "recovery": view_of(result).recovery(),
            "messages": result.settings.ticks,
            "frames": result.frames,
            "retransmissions": sum(link.retransmissions for link in result.links.values()),
            "datagrams_sent": sum(peer.datagrams_sent for peer in peers) if peers else None,
            "pilots_and_rests_percent": result.recovery and 100 * result.recovery.overhead_share,
        }
        rows.append(row)
    note = "Frames count each first sending. Datagrams include acknowledgements and pings."
    return Table.of(rows, name="costs", title="What each run sent", notes=[note])
