"""What a run that leaves losses to the code shows at a terminal."""

from collections.abc import Sequence

from testbed.cli.terminal import say, show_table
from testbed.results.format import Recovery, Result, TickSpread
from testbed.results.wording import describe_losses, describe_overhead, share_lost

_RANGES_SHOWN = 4


def _spread(ticks: TickSpread | None) -> tuple[int | None, ...]:
    return (ticks.p50, ticks.p99, ticks.max) if ticks else (None, None, None)


def show_repairs(result: Result, recovery: Recovery) -> None:
    show_table(
        (
            "sink",
            "δ",
            "p50",
            "p99",
            "max",
            "in order p99",
            "decoded",
            "lost",
            "share",
            "errors",
            "verdict",
        ),
        (
            (
                name,
                sink.optimal_delay,
                *_spread(sink.delay_ticks),
                _spread(sink.in_order_ticks)[1],
                sink.messages_decoded,
                sink.messages_lost,
                f"{share_lost(sink):.2%}",
                sink.symbol_errors,
                sink.verdict,
            )
            for name, sink in result.sinks.items()
        ),
    )
    say()
    say("Delays in ticks, of the messages that were decoded. δ is the delay with nothing lost.")
    say(describe_losses(result, recovery))
    say(describe_overhead(result, recovery))


def describe_ranges(ranges: Sequence[tuple[int, int]]) -> str:
    shown = ", ".join(f"{start:,}–{stop - 1:,}" for start, stop in ranges[:_RANGES_SHOWN])
    others = len(ranges) - _RANGES_SHOWN
    return f"bytes {shown}" + (
        f" and {others:,} more, listed as copy_missing" if others > 0 else ""
    )
