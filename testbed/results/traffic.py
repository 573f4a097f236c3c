"""Adds up what became of an application's datagrams."""

from collections.abc import Iterator

from testbed.coding.datagrams import MESSAGE_OVERHEAD, PIECE_OVERHEAD
from testbed.emulation.measurements import Deliveries, Intake
from testbed.emulation.plan import Plan
from testbed.results.format import ForwardedTraffic, LiveTraffic
from testbed.results.latency import LatencyLog
from testbed.support.units import counted


def messages_per_second(plan: Plan) -> float:
    assert plan.settings.pace
    return float(plan.settings.schedule.load) / plan.settings.pace


def capacity_mbps(plan: Plan) -> float:
    return round(8e-6 * (plan.capacity.size - MESSAGE_OVERHEAD) * messages_per_second(plan), 6)


class DeliveryTotals:
    def __init__(self) -> None:
        self.latest = Deliveries()
        self.count = 0
        self.latencies = LatencyLog()

    def absorb(self, measured: Deliveries, pace: float) -> None:
        self.latest = measured
        self.count += len(measured.latencies)
        for latency in measured.latencies:
            self.latencies.add(max(0, int((measured.last_at - latency) / pace)), latency)

    @property
    def throughput_mbps(self) -> float:
        """From the arrival of the first datagram to the forwarding of the last."""
        first, last = self.latest.first_arrival, self.latest.last_at
        if first is None or last <= first:
            return 0.0
        return round(8e-6 * self.latest.size / (last - first), 6)

    def summary(
        self, plan: Plan, sent: int, delay: int | None, clock_error: float
    ) -> ForwardedTraffic:
        pace, log = plan.settings.pace, self.latencies
        assert pace
        return ForwardedTraffic(
            datagrams_out=self.count,
            datagrams_lost=max(0, sent - self.count),
            send_errors=self.latest.send_errors,
            bytes_out=self.latest.size,
            throughput_mbps=self.throughput_mbps,
            latency_ms=log.summary(delay, pace, clock_error) if log else None,
            latency_profile=log.profile(pace) if log else None,
        )


def live_traffic(plan: Plan, intake: Intake, sinks: dict[str, ForwardedTraffic]) -> LiveTraffic:
    return LiveTraffic(
        listen=str(intake.address),
        capacity_mbps=capacity_mbps(plan),
        datagrams_in=intake.arrived,
        datagrams_dropped=max(0, intake.arrived - intake.sent),
        unsent_at_end=max(0, intake.arrived - intake.sent - intake.dropped - intake.overflow),
        dropped_by_queue=intake.dropped,
        dropped_by_system=intake.overflow,
        capacity_datagrams=round(plan.capacity.pieces * messages_per_second(plan), 6),
        sinks=sinks,
    )


def describe_burst(intake: Intake) -> str:
    return (
        f"A burst of up to {intake.burst_bytes // 1024:,} KiB, in up to "
        f"{intake.burst_datagrams:,} datagrams, can wait its turn. More may be dropped."
    )


def explain_drops(traffic: LiveTraffic) -> Iterator[str]:
    """A sentence for each cause of drops at the source, with its remedy."""
    if traffic.dropped_by_queue and (most := traffic.capacity_datagrams):
        sinks = traffic.sinks.values()
        mean_size = sum(s.bytes_out for s in sinks) / max(1, sum(s.datagrams_out for s in sinks))
        are_small = 0 < mean_size < 1e6 / 8 * traffic.capacity_mbps / most - PIECE_OVERHEAD
        yield (
            f"The source's queue was full for {counted(traffic.dropped_by_queue, 'datagram')}. "
            + (
                f"It sends at most {most:,.0f} a second, so send fewer and larger ones."
                if are_small
                else "Send more slowly, or raise the capacity with --lanes."
            )
        )
    if traffic.dropped_by_system:
        yield (
            f"The system dropped {counted(traffic.dropped_by_system, 'datagram')} before they "
            "could be read. Send more evenly, or raise net.core.rmem_max on the source's host. "
            "If many ticks were late, send less or choose a slower --pace."
        )
