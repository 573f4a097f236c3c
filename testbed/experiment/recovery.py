"""The parts of a result that exist only where the code repairs losses."""

from collections.abc import Mapping

from testbed.coding.payloads import bytes_in
from testbed.emulation.plan import Plan, busy_edges
from testbed.results.delays import in_order_runs, numbered, tick_spread
from testbed.results.format import DelayRuns, EdgeLosses, Recovery, SinkResult
from testbed.results.provenance import replay_command
from testbed.results.totals import SinkTotals, Totals
from testbed.scenario.erasures import LostTicks
from testbed.scenario.model import inputs_of
from testbed.theory.earliest import earliest_delays
from testbed.transport.counters import LinkCounts


def predict(plan: Plan, totals: Totals) -> dict[str, DelayRuns]:
    """Each message's earliest delay, as far as every host has told its losses."""
    scenario, repair = plan.scenario, plan.settings.repair
    if not repair:
        return {}
    runs = earliest_delays(
        plan.code,
        [inputs_of(scenario)[sink] for sink in scenario.sinks],
        totals.lost,
        ticks=totals.ticks_done,
        deadline=repair.deadline,
        schedule=repair.schedule,
    )
    return dict(zip(scenario.sinks, runs, strict=True))


def add_sink_figures(sink: SinkResult, record: SinkTotals, plan: Plan) -> None:
    repair, file = plan.settings.repair, plan.settings.input
    assert repair
    sink.messages_lost = record.messages_lost
    sink.delay_ticks = tick_spread(sink.delay_runs)
    sink.in_order_ticks = tick_spread(
        in_order_runs(sink.delay_runs, repair.deadline, repair.schedule)
    )
    if file and record.messages_lost:
        lost = [messages for messages, delay in numbered(sink.delay_runs) if delay is None]
        # Two ranges may share a block of bytes, and are then one.
        missing = LostTicks(bytes_in(plan.shape, messages, file.size) for messages in lost)
        sink.copy_missing = [(start, stop) for start, stop in missing.spells() if start < stop]


def recovery(plan: Plan, totals: Totals, links: Mapping[str, LinkCounts]) -> Recovery:
    edges, ticks = {}, max(host.ticks_done for host in totals.hosts)
    for number in busy_edges(plan.scenario):
        name = plan.scenario.edges[number].name
        lost = totals.lost[number].count() if number in totals.lost else 0
        link = links.get(name, LinkCounts())
        edges[name] = EdgeLosses(
            frames=max(lost, ticks - plan.code.holds[number]),
            lost=lost,
            dropped=max(0, lost - link.late_frames),
            delivered_late=link.delivered_late,
            sent_late=link.sent_late,
        )
    rest = plan.settings.rest
    return Recovery(
        frames_lost=sum(edge.lost for edge in edges.values()),
        edges=edges,
        pilot_blocks=plan.pilot_blocks,
        pilot_share=round(plan.pilot_bytes / plan.frame_bytes, 6),
        rest_share=round(1 / rest, 6) if rest else 0.0,
        replay=replay_command(plan.settings),
    )
