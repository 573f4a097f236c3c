"""The report on one run, or on several side by side, and its exports."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from testbed.report import charts
from testbed.report.drawing import Drawing, style
from testbed.report.network_figure import network_figure
from testbed.report.page import render
from testbed.report.tables import Table, run_tables, sink_table
from testbed.results.format import Result
from testbed.results.samples import SAMPLES_FILE
from testbed.scenario.files import from_document
from testbed.scenario.model import Scenario, inputs_of
from testbed.support.errors import located
from testbed.support.tables import write_csv
from testbed.support.units import counted
from testbed.support.writing import write_bytes, writing_to


@dataclass(frozen=True)
class _Section:
    label: str
    result: Result
    scenario: Scenario
    headline: str
    drawings: list[Drawing]
    tables: list[Table]


def _headline(result: Result) -> str:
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
    at_bound = sum(sink.optimal_delay == sink.lower_bound for sink in result.sinks.values())
    optimal = "Every sink decoded every message at this code's optimal delay."
    if at_bound == len(result.sinks):
        return f"{optimal} That is the best possible on this topology."
    sinks = counted(len(result.sinks), "sink")
    return f"{optimal} The topology's bound is met at {at_bound} of {sinks}."


def _section(label: str, result: Result) -> _Section:
    with located(f"{label}: scenario"):
        scenario = from_document(result.scenario)
    nodes = inputs_of(scenario)
    placement = {n: name for name, host in result.hosts.items() for n in host.nodes if n in nodes}
    drawings = [
        network_figure(scenario, placement),
        charts.delay_chart(result.sinks),
        charts.rank_chart(result, scenario.rate),
        *charts.latency_charts(result),
        *([charts.link_chart(result)] if any(k.frames for k in result.links.values()) else []),
    ]
    return _Section(label, result, scenario, _headline(result), drawings, run_tables(result))


class Report:
    def __init__(self, runs: Mapping[str, Result]) -> None:
        with style():
            self._sections = [_section(label, result) for label, result in runs.items()]
            by_sink = sorted(
                ((sink, label) for label, result in runs.items() for sink in result.sinks),
                key=lambda pair: pair[0],
            )
            compared = {f"{sink} · {label}": runs[label].sinks[sink] for sink, label in by_sink}
            self._comparison = charts.delay_chart(compared) if len(runs) > 1 else None
        self._by_sink = [(sink, label, runs[label].sinks[sink]) for sink, label in by_sink]

    def html(self) -> str:
        return render(
            "runs.html", sections=self._sections, comparison=self._comparison, by_sink=self._by_sink
        )

    def export(self, folder: Path, samples: Mapping[str, Path]) -> None:
        """`samples` says where each run keeps its own, which are too many for `result.json`."""
        for number, section in enumerate(self._sections, 1):
            prefix = f"run{number}-" if self._comparison else ""
            export_files(folder, prefix, section.drawings, section.tables)
            if samples[section.label].is_file():
                with writing_to(target := folder / f"{prefix}{SAMPLES_FILE}"):
                    if not (target.exists() and target.samefile(samples[section.label])):
                        shutil.copyfile(samples[section.label], target)
        if self._comparison:
            tables = [(s.label, sink_table(s.result)) for s in self._sections]
            rows = [(label, *row) for label, table in tables for row in table.rows]
            together = Table("sinks", "", ["run", *tables[0][1].columns], rows)
            export_files(folder, "comparison-", [self._comparison], [together])


def export_files(folder: Path, prefix: str, drawings: list[Drawing], tables: list[Table]) -> None:
    for drawing in drawings:
        for kind in ("svg", "pdf"):
            write_bytes(folder / f"{prefix}{drawing.name}.{kind}", drawing.render(kind))
    for table in tables:
        write_csv(folder / f"{prefix}{table.name}.csv", table.columns, table.rows)
