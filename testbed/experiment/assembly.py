"""Putting a result together from the theory and the totals of a run."""

from collections.abc import Mapping

import msgspec

from testbed.emulation.measurements import Intake
from testbed.emulation.plan import Plan
from testbed.emulation.udp_links import socket_links
from testbed.experiment.recovery import add_sink_figures, predict, recovery
from testbed.experiment.verdicts import judge, judge_repair, worst
from testbed.hosts.placement import Placement
from testbed.results.format import (
    FORMAT,
    HostResult,
    LiveTraffic,
    Result,
    SinkResult,
    Timing,
    Verdict,
)
from testbed.results.pace import assess_pace
from testbed.results.provenance import repeat_command, versions
from testbed.results.totals import SinkTotals, Totals
from testbed.results.traffic import live_traffic
from testbed.scenario.files import to_document
from testbed.scenario.model import inputs_of
from testbed.theory.optima import Optima, SinkOptimum
from testbed.transport.counters import LinkCounts


def build_result(
    name: str,
    plan: Plan,
    analysis: Optima,
    placement: Placement,
    totals: Totals,
    witnessed: Mapping[str, bool],
    cut_short_by: str | None,
    started: str,
) -> Result:
    settings, is_complete = plan.settings, cut_short_by is None
    sinks, earliest = {}, predict(plan, totals)
    for sink, theory in analysis.sinks.items():
        record, proof = totals.sinks[sink], witnessed.get(sink)
        if settings.repair:
            ruling = judge_repair(
                earliest[sink], record, proof, settings, totals.ticks_done, is_complete
            )
        else:
            ruling = judge(theory, record, proof, settings, plan.scenario.rate, is_complete)
        sinks[sink] = _sink_result(plan, sink, theory, totals, proof, *ruling)
        if settings.pace:
            _add_latency(sinks[sink], record, plan, totals, placement.host_of[sink])
    verdicts = [sink.verdict for sink in sinks.values()]
    result = Result(
        format=FORMAT,
        name=name,
        verdict=worst(verdicts if is_complete else [*verdicts, "incomplete"]),
        complete=is_complete,
        reason=cut_short_by,
        seed=settings.seed,
        total_ticks=plan.total_ticks,
        frames=sum(host.frames for host in totals.hosts),
        sinks=sinks,
        timing=Timing(started=started, seconds=round(totals.seconds, 6)),
        command=repeat_command(settings, placement.text is not None),
        versions=versions(),
        settings=settings,
        hosts_file=placement.text,
        scenario=to_document(plan.scenario),
    )
    if settings.transport == "udp":
        result.links = _links(plan, placement, totals)
        result.hosts = _hosts(placement, totals, settings.pace is not None)
    if settings.repair:
        result.recovery = recovery(plan, totals, result.links)
    if settings.pace:
        result.pacing = assess_pace(totals, settings.pace, placement.names, result.links)
    if totals.intake:
        result.traffic = _traffic(plan, analysis, placement, totals, totals.intake)
    return result


def _traffic(
    plan: Plan, analysis: Optima, placement: Placement, totals: Totals, intake: Intake
) -> LiveTraffic:
    sinks = {}
    for name, theory in analysis.sinks.items():
        delay = plan.settings.expected_delay(theory.optimal_delay)
        clock_error = totals.hosts[placement.host_of[name]].clock_error
        sinks[name] = totals.sinks[name].deliveries.summary(plan, intake.sent, delay, clock_error)
    return live_traffic(plan, intake, sinks)


def _sink_result(
    plan: Plan,
    name: str,
    theory: SinkOptimum,
    totals: Totals,
    witnessed: bool | None,
    verdict: Verdict,
    reason: str | None,
) -> SinkResult:
    record, settings, scenario = totals.sinks[name], plan.settings, plan.scenario
    sink = SinkResult(
        verdict=verdict,
        reason=reason,
        optimal_delay=theory.optimal_delay,
        measured_delay=max(
            (delay for _, delay in record.delays if delay is not None), default=None
        ),
        lower_bound=theory.lower_bound,
        messages_decoded=record.messages_decoded,
        symbol_errors=record.symbol_errors,
        witnessed=witnessed,
        invariant_valuations=theory.invariant_valuations,
        found_valuations=record.valuations,
        delay_runs=record.delays,
    )
    if settings.trace:
        sink.decoded = record.decoded
        sink.received = {
            scenario.edges[edge].name: [digits[slot] for digits in record.received]
            for slot, edge in enumerate(inputs_of(scenario)[name])
        }
    if settings.repair:
        add_sink_figures(sink, record, plan)
    if settings.input and (theory.decodable or settings.repair):
        is_whole = sink.messages_decoded == settings.ticks and not totals.trouble
        sink.copy_identical = is_whole and record.copy_digest.hexdigest() == settings.input.sha256
    return sink


def _add_latency(
    sink: SinkResult, record: SinkTotals, plan: Plan, totals: Totals, host: int
) -> None:
    settings, log = plan.settings, record.latencies
    assert settings.pace
    expected = settings.expected_delay(sink.optimal_delay)
    if sink.optimal_delay is not None and expected is not None:
        end = totals.elapsed_at(totals.hosts[host])
        longest = settings.repair.deadline if settings.repair else expected
        due = settings.schedule.messages_before(max(0, int(end / settings.pace) - longest))
        overdue = range(record.settled, min(settings.ticks, due))
        log.add_overdue(overdue, settings.schedule, settings.pace, end)
    if log:
        sink.latency_ms = log.summary(expected, settings.pace, totals.hosts[host].clock_error)
        sink.latency_profile = log.profile(settings.pace)
        sink.late_ticks = record.late_ticks + log.overdue


def _links(plan: Plan, placement: Placement, totals: Totals) -> dict[str, LinkCounts]:
    links = {}
    for number in socket_links(plan, placement.host_of):
        ends = [host.traffic.links.get(number, LinkCounts()) for host in totals.hosts]
        columns = zip(*map(msgspec.structs.astuple, ends), strict=True)
        links[plan.scenario.edges[number].name] = LinkCounts(*map(sum, columns))
    return links


def _hosts(placement: Placement, totals: Totals, is_paced: bool) -> dict[str, HostResult]:
    return {
        name: HostResult(
            nodes=placement.nodes_on(number),
            peers={placement.names[peer]: counts for peer, counts in host.traffic.peers.items()},
            dropped=host.traffic.dropped,
            clock_error_ms=round(host.clock_error * 1000, 3) if is_paced else None,
        )
        for number, (name, host) in enumerate(zip(placement.names, totals.hosts, strict=True))
    }
