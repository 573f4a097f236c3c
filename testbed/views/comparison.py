"""A comparison of schemes.

Its table has a column for each scheme, since there are more measures than a terminal has room for.
"""

from collections.abc import Iterator

from testbed.comparison.format import AfterFailure, Comparison, Scheme
from testbed.support.units import counted, percent
from testbed.views.blocks import Block, Charts, Numeral, Table, Text, heading, quiet
from testbed.views.html import versions_line

_NOT_TRIED = Numeral("not tried")


def comparison_blocks(comparison: Comparison) -> Iterator[Block]:
    sinks, links = counted(len(comparison.sinks), "sink"), counted(comparison.links, "link")
    network = f"rate {comparison.rate}, from {comparison.source} to {sinks}, over {links}"
    yield Text(f"{comparison.name}: {comparison.ring}, {network}", "title")
    columns = [_cells(scheme, bool(comparison.loss)) for scheme in comparison.schemes.values()]
    rows = [[measure, *(column[measure] for column in columns)] for measure in columns[0]]
    yield Table(["", *comparison.schemes], rows, notes=[*_legend(comparison), *comparison.notes])
    yield Text(comparison.conclusion, comparison.verdict)


def comparison_page(comparison: Comparison) -> Iterator[Block]:
    from testbed.views.charts.schemes import scheme_charts

    delays, *networks = scheme_charts(comparison)
    schemes = comparison.schemes
    rows = [[sink, *(s.delays[sink] for s in schemes.values())] for sink in comparison.sinks]
    yield from comparison_blocks(comparison)
    yield Charts([delays])
    yield Table(["sink", *schemes], rows, "Delay at each sink, in ticks")
    yield heading("Where each scheme sends its frames")
    yield Charts(networks)
    yield quiet(f"Designed and run with seed {comparison.seed}.")
    yield versions_line(comparison.versions)


def _legend(comparison: Comparison) -> list[str]:
    failing = "one link" if comparison.failures == 1 else f"up to {comparison.failures} links"
    lines = [
        "Delays are in ticks, over the sinks. No code of the same rate can beat a bound.",
        f"A failure takes {failing}, and is fatal if some sink then never decodes.",
    ]
    if settings := comparison.loss:
        bursts = f" in bursts of {settings.burst:g}" if settings.burst else ""
        lines.append(
            f"Each edge lost {100 * settings.loss:g}% of its frames{bursts}, and none was sent "
            f"again. A message counts as lost after {counted(settings.deadline, 'tick')}."
        )
        if settings.rest:
            lines.append(f"Under loss, one tick in {settings.rest:,} carried no message.")
    return lines


def _cells(scheme: Scheme, has_loss: bool) -> dict[str, object]:
    cells = {
        "rate": scheme.rate,
        "worst delay": _ticks(scheme.worst_delay),
        "bound on worst delay": _ticks(scheme.worst_bound),
        "mean delay": _ticks(scheme.mean_delay),
        "bound on mean delay": _ticks(scheme.mean_bound),
        "links used": scheme.links_used,
        "nodes that mix": len(scheme.mixing_nodes),
        "frames of memory": scheme.memory,
    }
    measures = "fatal failures", "delay after worst failure", "bound after worst failure"
    cells |= zip(measures, _failure_cells(scheme.failure), strict=True)
    if has_loss:
        loss = scheme.loss
        tail = Numeral("lost") if loss is None or loss.tail_delay is None else loss.tail_delay
        cells["p99 delay under loss"] = tail if loss else _NOT_TRIED
        cells["messages lost"] = Numeral(percent(loss.share_lost)) if loss else _NOT_TRIED
    return cells


def _failure_cells(failure: AfterFailure | None) -> list[object]:
    if failure is None:
        return [_NOT_TRIED] * 3
    return [failure.fatal, _ticks(failure.worst_delay), _ticks(failure.worst_bound)]


def _ticks(delay: float | None) -> object:
    return Numeral("never") if delay is None else delay
