"""The sentences and the first table of a report."""

from typing import NamedTuple

from testbed.report.tails import latency_tail, resends, rounded_percent, tick_tail
from testbed.results.format import Result, SinkResult
from testbed.results.wording import describe_intake, describe_losses, describe_overhead
from testbed.scenario.resources import Resources
from testbed.support.units import counted


class Column(NamedTuple):
    title: str
    unit: str


_STEADY = [
    Column("Measured delay", "ticks"),
    Column("Code's optimum", "ticks"),
    Column("Topology's bound", "ticks"),
]


class Answer:
    """The columns of the first table, which suit all of its runs."""

    def __init__(self, *results: Result) -> None:
        self.has_tails = any(result.recovery for result in results)
        self._is_in_ms = len(results) > 1 and all(result.pacing for result in results)
        self._has_gaps = not self._is_in_ms and any(map(resends, results))
        unit = "ms" if self._is_in_ms else "ticks"
        tails = [Column("Median", unit), Column("p99", unit), Column("Lost", "share")]
        self.columns = [Column("δ", "ticks"), *tails] if self.has_tails else _STEADY

    def key(self) -> str:
        """What a reader must know of these columns."""
        if not self.has_tails:
            return ""
        key = (
            "δ is the delay with nothing lost. The median and p99 are of all messages, and a lost "
            "one counts as later than any."
        )
        return key + " A run that resends has none in ticks, as its ticks wait." * self._has_gaps

    def cells(self, result: Result, sink: SinkResult) -> list[object]:
        if not self.has_tails:
            return [sink.measured_delay, sink.optimal_delay, sink.lower_bound]
        tail = latency_tail(sink) if self._is_in_ms else tick_tail(result, sink)
        if not tail.messages:
            return [sink.optimal_delay, None, None, None]
        lost = rounded_percent(tail.share_lost)
        if self._has_gaps and resends(result):
            return [sink.optimal_delay, None, None, lost]
        delays = [tail.percentile(share) for share in (0.5, 0.99)]
        return [sink.optimal_delay, *("lost" if d is None else d for d in delays), lost]


def headline(result: Result) -> str:
    def share(verdict: str) -> str:
        count = sum(sink.verdict == verdict for sink in result.sinks.values())
        return f"{count:,} of {counted(len(result.sinks), 'sink')}"

    if result.verdict == "mismatch":
        return f"Mismatch: the measurement contradicts the theory at {share('mismatch')}."
    if result.verdict == "incomplete":
        return "The figures below cover only what was measured before the run ended."
    if result.verdict == "undecodable":
        return f"Theory and measurement agree that {share('undecodable')} cannot decode."
    if result.verdict == "prescribed":
        return "Every sink decoded every message at the prescribed delay."
    if result.verdict == "lossy":
        return (
            f"Messages were lost at {share('lossy')}: exactly those that no decoder could have had "
            "in time. Any others came at the earliest tick that the lost frames allowed."
        )
    if result.recovery:
        return (
            "Every sink decoded every message, at the earliest tick that the lost frames allowed."
        )
    at_bound = sum(sink.optimal_delay == sink.lower_bound for sink in result.sinks.values())
    optimal = "Every sink decoded every message at this code's optimal delay."
    if at_bound == len(result.sinks):
        return f"{optimal} That is the best possible on this topology."
    sinks = counted(len(result.sinks), "sink")
    return f"{optimal} The topology's bound is met at {at_bound} of {sinks}."


def repair_sentences(result: Result) -> list[str]:
    if not result.recovery:
        return []
    return [describe_losses(result, result.recovery), describe_overhead(result, result.recovery)]


def intake_sentence(result: Result) -> str:
    return describe_intake(result.traffic) if result.traffic else ""


def overdue_sentence(result: Result) -> str | None:
    overdue = [s.latency_ms.overdue for s in result.sinks.values() if s.latency_ms]
    if not any(overdue):
        return None
    sinks = counted(sum(map(bool, overdue)), "sink")
    return (
        f"{counted(sum(overdue), 'message')} fell due at {sinks} and never came, so the latencies "
        "there are lower bounds."
    )


def clock_sentences(result: Result) -> list[str]:
    sentences = []
    if result.pacing and (lag := result.pacing.source_lag_ms):
        sentences.append(
            f"The source sent {lag.p50:,.2f} ms behind its schedule at the median, "
            f"{lag.p99:,.2f} ms at p99 and {lag.max:,.2f} ms at most."
        )
    if result.pacing and (least := result.pacing.least_pace_ms):
        sentences.append(f"The round trips between hosts allow a pace of {least:,.2f} ms or more.")
    return sentences


def price_sentence(resources: Resources) -> str:
    mixing, frames = len(resources.mixing_nodes), sum(resources.memory.values())
    mixes = counted(mixing, "node") if mixing else "no node"
    memory = counted(frames, "frame") if frames else "no frames"
    links = f"{resources.links_used:,} of {counted(resources.links, 'link')}"
    return f"The code uses {links}, mixes streams at {mixes}, and holds {memory} in memory."
