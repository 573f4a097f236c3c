"""A comparison as one table, which the terminal, the page and a notebook all show.

It has a column for each scheme, since there are more measures than a terminal has room for.
"""

from testbed.results.comparison import AfterFailure, Comparison, Scheme
from testbed.support.tables import format_cell
from testbed.support.units import counted

_NOT_TRIED = "not tried"


def heading(comparison: Comparison) -> str:
    return (
        f"{comparison.ring}, rate {comparison.rate}, from {comparison.source} to "
        f"{counted(len(comparison.sinks), 'sink')}, over {counted(comparison.links, 'link')}"
    )


def rows(comparison: Comparison) -> list[list[str]]:
    """Each begins with its measure."""
    columns = [_cells(scheme, bool(comparison.loss)) for scheme in comparison.schemes.values()]
    return [[measure, *(column[measure] for column in columns)] for measure in columns[0]]


def legend(comparison: Comparison) -> list[str]:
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


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{100 * share:.1f}%"


def _cells(scheme: Scheme, has_loss: bool) -> dict[str, str]:
    cells = {
        "rate": format_cell(scheme.rate),
        "worst delay": _ticks(scheme.worst_delay),
        "bound on worst delay": _ticks(scheme.worst_bound),
        "mean delay": _ticks(scheme.mean_delay),
        "bound on mean delay": _ticks(scheme.mean_bound),
        "links used": format_cell(scheme.links_used),
        "nodes that mix": format_cell(len(scheme.mixing_nodes)),
        "frames of memory": format_cell(scheme.memory),
    }
    measures = "fatal failures", "delay after worst failure", "bound after worst failure"
    cells |= zip(measures, _failure_cells(scheme.failure), strict=True)
    if has_loss:
        loss = scheme.loss
        tail = "lost" if loss is None or loss.tail_delay is None else format_cell(loss.tail_delay)
        cells["p99 delay under loss"] = tail if loss else _NOT_TRIED
        cells["messages lost"] = percent(loss.share_lost) if loss else _NOT_TRIED
    return cells


def _failure_cells(failure: AfterFailure | None) -> list[str]:
    if failure is None:
        return [_NOT_TRIED] * 3
    return [format_cell(failure.fatal), _ticks(failure.worst_delay), _ticks(failure.worst_bound)]


def _ticks(delay: float | None) -> str:
    return "never" if delay is None else format_cell(delay)
