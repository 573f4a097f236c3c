"""What a run that leaves losses to the code shows at a terminal."""

from collections.abc import Sequence

from testbed.cli.terminal import say, show_table
from testbed.emulation.settings import Repair
from testbed.results.delays import in_order_runs, quantiles_of_all
from testbed.results.format import DelayRuns, Recovery, Result, SinkResult
from testbed.results.wording import describe_losses, describe_overhead, share_lost

_RANGES_SHOWN = 4
_DELAYS = ("p50", "p99", "longest", "in order p99")
_HEADER = ("sink", "δ", *_DELAYS, "decoded", "lost", "share", "errors", "verdict")


def _quantiles(runs: DelayRuns, *shares: float) -> list[int | str | None]:
    if not runs:
        return [None] * len(shares)
    return ["lost" if delay is None else delay for delay in quantiles_of_all(runs, shares)]


def _row(name: str, sink: SinkResult, repair: Repair) -> tuple[object, ...]:
    in_order = in_order_runs(sink.delay_runs, repair.deadline, repair.schedule)
    delays = (
        *_quantiles(sink.delay_runs, 0.5, 0.99),
        sink.measured_delay,
        *_quantiles(in_order, 0.99),
    )
    counts = sink.messages_decoded, sink.messages_lost, f"{share_lost(sink):.2%}"
    return name, sink.optimal_delay, *delays, *counts, sink.symbol_errors, sink.verdict


def show_repairs(result: Result, recovery: Recovery) -> None:
    repair = result.settings.repair
    assert repair
    show_table(_HEADER, (_row(name, sink, repair) for name, sink in result.sinks.items()))
    say()
    say("Delays in ticks. δ is that with nothing lost. In p50 and p99, lost messages come last.")
    say(describe_losses(result, recovery))
    say(describe_overhead(result, recovery))


def describe_ranges(ranges: Sequence[tuple[int, int]]) -> str:
    shown = ", ".join(f"{start:,}–{stop - 1:,}" for start, stop in ranges[:_RANGES_SHOWN])
    others = len(ranges) - _RANGES_SHOWN
    return f"bytes {shown}" + (
        f" and {others:,} more, listed as copy_missing" if others > 0 else ""
    )
