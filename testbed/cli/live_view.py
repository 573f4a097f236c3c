"""Live traffic at a terminal: a line for each sink while it runs, and a table afterwards."""

import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from testbed.cli.terminal import say, show_table
from testbed.results.format import LiveTraffic
from testbed.results.totals import Totals
from testbed.results.wording import describe_intake
from testbed.support.errors import printable
from testbed.support.units import counted

if TYPE_CHECKING:
    from rich.live import Live

_SHOWN_EVERY = 0.5


class LiveLines:
    """Shown on standard error, and only if that is a terminal."""

    def __init__(self) -> None:
        self._display: Live | None = None
        self._is_wanted, self._shown_at = sys.stderr.isatty(), time.monotonic()
        self._sizes: dict[str, int] = {}
        self._longest: dict[str, float] = {}
        """Each sink's longest latency since the lines were last drawn."""

    def update(self, totals: Totals) -> None:
        if not self._is_wanted or not totals.intake:
            return
        for name, sink in totals.sinks.items():
            if latencies := sink.deliveries.latest.latencies:
                self._longest[name] = max(self._longest.get(name, 0.0), *latencies)
        if (seconds := time.monotonic() - self._shown_at) < _SHOWN_EVERY:
            return
        from rich import console, live, text

        if self._display is None:
            terminal = console.Console(stderr=True)
            self._display = live.Live(console=terminal, transient=True, auto_refresh=False)
            self._display.start()
        self._display.update(text.Text("\n".join(self._lines(totals, seconds))), refresh=True)
        self._shown_at += seconds

    def _lines(self, totals: Totals, seconds: float) -> Iterator[str]:
        assert totals.intake
        dropped = totals.intake.dropped + totals.intake.overflow
        yield f"{counted(totals.intake.arrived, 'datagram')} in, {dropped:,} dropped. Ctrl-C stops."
        width = max(len(printable(name)) for name in totals.sinks)
        for name, sink in totals.sinks.items():
            latest, longest = sink.deliveries.latest, self._longest.pop(name, None)
            rate = 8e-6 * (latest.size - self._sizes.get(name, 0)) / seconds
            self._sizes[name] = latest.size
            latency = "idle" if longest is None else f"latency up to {1000 * longest:,.1f} ms"
            counts = f"{sink.deliveries.count:,} out, {latest.lost:,} lost"
            yield f"{printable(name):{width}}  {rate:7.2f} Mbit/s  {latency:24}  {counts}"

    def close(self) -> None:
        if self._display:
            self._display.stop()


def show_live_traffic(traffic: LiveTraffic) -> None:
    say()
    say(describe_intake(traffic))
    rows = []
    for name, sink in traffic.sinks.items():
        ms = sink.latency_ms
        latencies = (ms.min, ms.p50, ms.p99, ms.max) if ms else (None,) * 4
        rows.append(
            (name, sink.datagrams_out, sink.datagrams_lost, sink.throughput_mbps, *latencies)
        )
    show_table(("sink", "out", "lost", "Mbit/s", "min", "p50", "p99", "max"), rows)
    say("Latency in ms, from a datagram's arrival at the source to its forwarding.")
    for name, sink in traffic.sinks.items():
        if sink.send_errors:
            say(f"{name}: the system refused to send on {counted(sink.send_errors, 'datagram')}.")
