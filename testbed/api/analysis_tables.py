"""An analysis as tables and sentences, which a terminal, a notebook and LaTeX all show."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from testbed.algebra.ring_names import parse_ring
from testbed.scenario.resources import Resources
from testbed.support.units import counted
from testbed.theory.failure_cases import FailureCase, SinkFailures
from testbed.theory.inverses import is_over_a_field
from testbed.theory.optima import Optima, SinkOptimum, why_undecodable
from testbed.theory.properties import CodeProperties, SinkProperties

_MOST_NAMES = 8
_MOST_CASES = 20


class Section(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str]


def sections(findings: CodeProperties, every_case: bool = False) -> list[Section]:
    found = [delay_section(findings), _stream_section(findings), _price(findings.resources)]
    failures = {name: sink.failures for name, sink in findings.sinks.items() if sink.failures}
    if findings.most_failures:
        found.append(_worst_section(failures, findings.most_failures))
        found.append(_case_section(findings, failures, every_case))
    return found


def _joined(values: Iterable[int | None]) -> str | None:
    return ", ".join("-" if value is None else str(value) for value in values) or None


def _remark(sink: SinkOptimum, rate: int) -> str:
    if sink.optimal_delay is None or sink.lower_bound is None:
        return f"undecodable; {why_undecodable(sink, rate)}"
    if sink.best_possible:
        return "best possible"
    return f"{counted(sink.optimal_delay - sink.lower_bound, 'tick')} above the bound"


def delay_section(analysis: Optima) -> Section:
    rows = [
        (
            name,
            _joined(sink.invariant_valuations),
            sink.optimal_delay,
            sink.lower_bound,
            _remark(sink, analysis.rate),
        )
        for name, sink in analysis.sinks.items()
    ]
    note = (
        "Delays are in ticks. The optimum holds for this code; the bound, for any on this topology."
    )
    return Section(
        ("sink", "invariant valuations", "optimal delay", "lower bound", ""), rows, [note]
    )


def _catastrophe(sink: SinkProperties) -> str:
    if sink.catastrophic is None:
        return "too large to test" if sink.decodable else "-"
    return "yes" if sink.catastrophic else "no"


def _stream_section(findings: CodeProperties) -> Section:
    sinks, columns = findings.sinks, ["sink", "delay of each stream"]
    rows = [[name, _joined(sink.stream_delays)] for name, sink in sinks.items()]
    if is_over_a_field(parse_ring(findings.ring)):
        columns.append("catastrophic")
        for row, sink in zip(rows, sinks.values(), strict=True):
            row.append(_catastrophe(sink))
    note = "At a catastrophic sink, one wrong symbol can spoil all later messages."
    return Section(columns, rows, [note] * any(sink.catastrophic for sink in sinks.values()))


def _first_few(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest:,} more" if rest > 0 else "")


def _price(resources: Resources) -> Section:
    mixing, memory = resources.mixing_nodes, resources.memory
    held = [f"{memory[node]:,} at {node}" for node in sorted(memory, key=lambda n: -memory[n])]
    notes = [
        f"Links used: {resources.links_used:,} of {resources.links:,}",
        "Nodes that mix: " + (f"{len(mixing):,} ({_first_few(mixing)})" if mixing else "none"),
        "Frames of memory: "
        + (f"{sum(memory.values()):,} ({_first_few(held)})" if memory else "none"),
    ]
    return Section((), [], notes)


def _worst_section(failures: dict[str, SinkFailures], most: int) -> Section:
    rows = []
    for name, sink in failures.items():
        faults = [case.at_fault for case in sink.cases]
        counts = faults.count("code"), faults.count("topology")
        rows.append((name, sink.worst_delay, sink.worst_bound, *counts))
    tried = counted(len(next(iter(failures.values())).cases), "failure")
    notes = [f"Tried: {tried} of {'1 link' if most == 1 else f'up to {most} links'}."]
    if any(sink.worst_delay is None for sink in failures.values()):
        notes += [
            "A sink has no worst delay if it can be left unable to decode.",
            "That is the code's fault if the links that are left could still carry the rate.",
        ]
    columns = "sink", "worst delay", "worst bound", "fatal by code", "fatal by topology"
    return Section(columns, rows, notes)


def _severity(case: FailureCase) -> tuple[int, ...]:
    """Fewer links come first, and then what a better code would mend."""
    return len(case.links), case.at_fault != "code", case.at_fault is None, -(case.delay or 0)


def _case_section(
    findings: CodeProperties, failures: dict[str, SinkFailures], is_whole: bool
) -> Section:
    changes = [
        (name, case)
        for name, sink in findings.sinks.items()
        for case in failures[name].cases
        if (case.delay, case.bound) != (sink.optimal_delay, sink.lower_bound)
    ]
    changes.sort(key=lambda change: _severity(change[1]))
    rows = [
        (
            name,
            ", ".join(case.links),
            case.delay,
            case.bound,
            f"fatal; the {case.at_fault} is at fault" if case.at_fault else "",
        )
        for name, case in (changes if is_whole else changes[:_MOST_CASES])
    ]
    if len(rows) < len(changes):
        note = f"These are {len(rows)} of {len(changes):,} cases that change a delay or a bound."
    else:
        note = f"No {'other ' if rows else ''}failure changes a delay or a bound."
    return Section(("sink", "failed links", "delay", "bound", ""), rows, [note])
