"""Whether the pace was kept and, as far as it was measured, why not."""

from collections.abc import Callable, Mapping, Sequence

from testbed.results.format import Pacing
from testbed.results.latency import spread
from testbed.results.totals import HostTotals, Totals
from testbed.support.errors import listed
from testbed.support.units import counted, format_duration
from testbed.transport.counters import LinkCounts

# A host that begins fewer ticks late than both of these was interrupted, not overloaded.
_OVERLOADED_SHARE = 0.2
_OVERLOADED_TICKS = 10


def _is_overloaded(host: HostTotals, ticks: int, pace: float) -> bool:
    # One pause costs its own ticks, and those that fall due while the host catches up.
    unexplained = host.missed_deadlines - 2 * host.longest_pause / pace
    return unexplained >= max(_OVERLOADED_TICKS, _OVERLOADED_SHARE * ticks)


def _worst_first(links: Mapping[str, LinkCounts], count: Callable[[LinkCounts], int]) -> list[str]:
    blamed = [name for name, link in links.items() if count(link) > 0]
    return sorted(blamed, key=lambda name: -count(links[name]))


def assess_pace(
    totals: Totals, pace: float, names: Sequence[str], links: Mapping[str, LinkCounts]
) -> Pacing:
    hosts = dict(zip(names, totals.hosts, strict=True))
    late, unfinished = totals.late_and_unfinished_ticks(pace)
    ticks = max(late, *(host.ticks_done for host in totals.hosts), totals.ticks_done + unfinished)
    pacing = Pacing(
        pace_ms=round(pace * 1000, 6),
        late_ticks=late,
        kept=not late,
        slow_hosts=[],
        slow_links=[],
        summary=f"The pace of {format_duration(pace)} per tick was ",
        unfinished_ticks=unfinished,
        source_lag_ms=spread(totals.source_lags),
        missed_deadlines={name: host.missed_deadlines for name, host in hosts.items()},
        least_pace_ms=round(totals.least_pace * 1000, 3),
    )
    if not late:
        so_far = f" in the {counted(totals.ticks_done, 'tick')} that ran"
        pacing.summary += f"kept: no tick was late{'' if totals.is_finished else so_far}."
        return pacing
    pacing.slow_hosts = [name for name, host in hosts.items() if _is_overloaded(host, ticks, pace)]
    pacing.slow_links = _worst_first(links, lambda link: link.delivered_late)
    pacing.queued_links = _worst_first(links, lambda link: link.queued_late)
    never = f", and {unfinished:,} of those never ended" if unfinished else ""
    finding = f"not kept: {late:,} of {counted(ticks, 'tick')} did not end in time{never}."
    pacing.summary += " ".join([finding, *_causes(pacing, hosts, links)])
    return pacing


def _causes(
    pacing: Pacing, hosts: Mapping[str, HostTotals], links: Mapping[str, LinkCounts]
) -> list[str]:
    def where(names: Sequence[str]) -> str:
        return f" on {listed(names)}" if len(hosts) > 1 else ""

    causes = []
    if pacing.least_pace_ms and pacing.pace_ms < pacing.least_pace_ms:
        causes.append(f"The round trips between hosts need {pacing.least_pace_ms:.3g} ms or more.")
    if pacing.slow_hosts:
        causes.append(f"The machine could not keep up{where(pacing.slow_hosts)}.")
    elif interrupted := [name for name, host in hosts.items() if host.missed_deadlines]:
        missed = counted(max(hosts[name].missed_deadlines for name in interrupted), "tick")
        lag = 1000 * max(hosts[name].longest_lag for name in interrupted)
        causes.append(
            f"The machine began {missed} late{where(interrupted)}, by up to {lag:,.1f} ms."
        )
    if queued := pacing.queued_links:
        wait = max(links[name].longest_queue_ms for name in queued)
        causes.append(f"Our own queue held frames up to {wait:,.1f} ms on {listed(queued, 5)}.")
    if resent := [name for name in pacing.slow_links if links[name].retransmissions]:
        causes.append(f"Frames were resent or slow in transit on {listed(resent, 5)}.")
    if slow := [name for name in pacing.slow_links if not links[name].retransmissions]:
        causes.append(f"Frames were slow in transit on {listed(slow, 5)}.")
    return causes
