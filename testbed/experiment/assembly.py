"""Putting a result together from the theory and the totals of a run."""

from collections.abc import Mapping

import msgspec

from testbed.emulation.plan import Plan
from testbed.experiment.verdicts import judge, worst
from testbed.hosts.placement import Placement
from testbed.results import latency
from testbed.results.format import FORMAT, HostResult, Result, SinkResult, Timing
from testbed.results.provenance import repeat_command, versions
from testbed.results.totals import Totals
from testbed.scenario.files import to_document
from testbed.scenario.model import inputs_of
from testbed.theory.analysis import Analysis, SinkAnalysis
from testbed.transport.counters import LinkCounts


def build_result(
    name: str,
    plan: Plan,
    analysis: Analysis,
    placement: Placement,
    totals: Totals,
    witnessed: Mapping[str, bool],
    cut_short_by: str | None,
    started: str,
) -> Result:
    settings, is_complete = plan.settings, cut_short_by is None
    sinks = {}
    for sink, theory in analysis.sinks.items():
        sinks[sink] = _sink_result(plan, sink, theory, totals, witnessed.get(sink), is_complete)
        if settings.pace:
            error = totals.hosts[placement.host_of[sink]].clock_error
            _add_latency(
                sinks[sink],
                sink,
                totals,
                settings.pace,
                settings.expected_delay(theory.optimal_delay),
                error,
            )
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
        result.links = _links(plan, totals)
        result.hosts = _hosts(placement, totals, settings.pace is not None)
    if settings.pace:
        result.pacing = latency.assess_pace(totals, settings.pace, placement.names, result.links)
    return result


def _sink_result(
    plan: Plan,
    name: str,
    theory: SinkAnalysis,
    totals: Totals,
    witnessed: bool | None,
    is_complete: bool,
) -> SinkResult:
    record, settings, scenario = totals.sinks[name], plan.settings, plan.scenario
    verdict, reason = judge(theory, record, witnessed, settings, scenario.rate, is_complete)
    sink = SinkResult(
        verdict=verdict,
        reason=reason,
        optimal_delay=theory.optimal_delay,
        measured_delay=max((delay for _, delay in record.delays), default=None),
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
    if settings.input and theory.decodable:
        is_whole = sink.messages_decoded == settings.ticks and not totals.trouble
        sink.copy_identical = is_whole and record.copy_digest.hexdigest() == settings.input.sha256
    return sink


def _add_latency(
    sink: SinkResult, name: str, totals: Totals, pace: float, expected: int | None, error: float
) -> None:
    samples = latency.latencies_ms(totals, name)
    if len(samples):
        sink.latency_ms = latency.summarise(samples, expected, pace, error)
        sink.latency_profile = latency.profile(samples, pace)
        sink.late_ticks = totals.sinks[name].late_ticks


def _links(plan: Plan, totals: Totals) -> dict[str, LinkCounts]:
    links = {}
    for number, edge in enumerate(plan.scenario.edges):
        ends = [h.traffic.links[number] for h in totals.hosts if number in h.traffic.links]
        if ends:
            columns = zip(*map(msgspec.structs.astuple, ends), strict=True)
            links[edge.name] = LinkCounts(*map(sum, columns))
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
