"""Sentences about a result that the terminal and the report both use."""

from testbed.results.format import LiveTraffic, Recovery, Result, SinkResult
from testbed.support.units import counted


def share_lost(sink: SinkResult) -> float:
    lost = sink.messages_lost or 0
    return lost / (lost + sink.messages_decoded) if lost else 0.0


def describe_losses(result: Result, recovery: Recovery) -> str:
    edges = recovery.edges.values()
    lost = f"Lost {recovery.frames_lost:,} of {counted(sum(e.frames for e in edges), 'frame')}"
    if result.settings.transport == "memory" or not recovery.frames_lost:
        return f"{lost}."
    causes = (
        f"{sum(edge.dropped for edge in edges):,} never arrived, the network delivered "
        f"{sum(edge.delivered_late for edge in edges):,} late, and a busy sender sent "
        f"{sum(edge.sent_late for edge in edges):,} late"
    )
    overflow = sum(host.dropped.get("overflow", 0) for host in result.hosts.values())
    unread = f" Hosts that were behind dropped {counted(overflow, 'datagram')} unread."
    return f"{lost}: {causes}.{unread if overflow else ''}"


def describe_overhead(result: Result, recovery: Recovery) -> str:
    assert result.settings.repair
    rests = f", and rests {recovery.rest_share:.1%} of the ticks" if recovery.rest_share else ""
    deadline = counted(result.settings.repair.deadline, "tick")
    return f"The deadline was {deadline}. Pilots took {recovery.pilot_share:.1%} of a frame{rests}."


def describe_intake(traffic: LiveTraffic) -> str:
    unsent = traffic.unsent_at_end
    return (
        f"{counted(traffic.datagrams_in, 'datagram')} came in at {traffic.listen}, and the source "
        f"dropped {traffic.datagrams_dropped:,}"
        + (f", of which {unsent:,} were still waiting at the end" if unsent else "")
        + f". The capacity was {traffic.capacity_mbps:,.4g} Mbit/s."
    )
