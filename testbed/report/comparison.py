"""Several runs on the same charts, and what each cost."""

from collections.abc import Callable, Mapping

from testbed.report.charts import delay_chart
from testbed.report.drawing import CURVES, Drawing
from testbed.report.repair_charts import useful_share
from testbed.report.tables import Table
from testbed.report.tails import Tail, latency_tail, resends, tail_chart, tick_tail
from testbed.results.format import Result, SinkResult


def sinks_side_by_side(runs: Mapping[str, Result]) -> list[tuple[str, str]]:
    """Each sink's name with each run that has it."""
    pairs = [(sink, label) for label, result in runs.items() for sink in result.sinks]
    return sorted(pairs, key=lambda pair: pair[0])


def comparison_charts(runs: Mapping[str, Result]) -> list[Drawing]:
    drawings = []
    # Where the code repairs losses, messages have no one delay to hold against the optimum.
    steady = {label: result for label, result in runs.items() if not result.recovery}
    if len(steady) > 1:
        pairs = sinks_side_by_side(steady)
        drawings.append(delay_chart({f"{s} · {run}": runs[run].sinks[s] for s, run in pairs}))
    in_ticks = {label: result for label, result in runs.items() if not resends(result)}
    if len(in_ticks) > 1 and len(steady) < len(runs):
        tails, note = _tails(in_ticks, tick_tail)
        if len(in_ticks) < len(runs):
            note += " Runs that resend are left out, as resending shows only in wall-clock time."
        drawings.append(tail_chart("tail", tails, is_in_ticks=True, note=note.strip()))
    paced = {label: result for label, result in runs.items() if result.pacing}
    if len(paced) > 1:
        tails, note = _tails(paced, lambda _, sink: latency_tail(sink))
        if len(paced) < len(runs):
            note += " Runs that were not paced are left out."
        drawings.append(tail_chart("latency-tail", tails, is_in_ticks=False, note=note.strip()))
    return drawings


def _tails(
    runs: Mapping[str, Result], tail_of: Callable[[Result, SinkResult], Tail]
) -> tuple[dict[str, Tail], str]:
    """A curve for every sink if there is room, or else for the worst of each run; and which."""
    has_room = sum(len(result.sinks) for result in runs.values()) <= len(CURVES)
    tails = {}
    for label, result in runs.items():
        own = {name: tail_of(result, sink) for name, sink in result.sinks.items()}
        for name in own if has_room else [max(own, key=lambda name: own[name].severity)]:
            tails[f"{name} · {label}"] = own[name]
    return tails, "" if has_room else "Each run's worst sink is drawn."


def cost_table(runs: Mapping[str, Result]) -> Table | None:
    """None unless some run could lose a frame."""
    if not any(result.recovery or result.links for result in runs.values()):
        return None
    rows = []
    for label, result in runs.items():
        recovery, links = result.recovery, result.links.values()
        peers = [peer for host in result.hosts.values() for peer in host.peers.values()]
        rows.append(
            (
                label,
                "code" if recovery else "resend" if links else "nothing is lost",
                result.settings.ticks,
                result.frames,
                sum(link.retransmissions for link in links),
                sum(peer.datagrams_sent for peer in peers) if peers else None,
                100 * (1 - useful_share(recovery)) if recovery else None,
            )
        )
    columns = "run recovery messages frames retransmissions datagrams_sent pilots_and_rests_percent"
    note = "Frames count each first sending. Datagrams include acknowledgements and pings."
    return Table("costs", "What each run sent", columns.split(), rows, note)
