"""The report on one run, or on several side by side, and its exports."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from testbed.report import charts, findings
from testbed.report.comparison import comparison_charts, cost_table, sinks_side_by_side
from testbed.report.drawing import Drawing, style
from testbed.report.latency_charts import forwarding_charts, latency_charts
from testbed.report.network_figure import network_figure
from testbed.report.page import render
from testbed.report.repair_charts import repair_charts
from testbed.report.tables import Table, run_tables, sink_table
from testbed.results.format import Result
from testbed.results.samples import SAMPLES_FILE
from testbed.scenario.files import from_document
from testbed.scenario.model import Scenario, inputs_of
from testbed.scenario.resources import Resources, resources_of
from testbed.support.errors import located
from testbed.support.tables import write_csv
from testbed.support.writing import write_bytes, writing_to


@dataclass(frozen=True)
class _Section:
    label: str
    result: Result
    scenario: Scenario
    resources: Resources
    drawings: list[Drawing]
    tables: list[Table]


def run_charts(result: Result, scenario: Scenario) -> list[Drawing]:
    """Those that mean something for this run. Call it inside `style`."""
    nodes = inputs_of(scenario)
    placement = {n: name for name, host in result.hosts.items() for n in host.nodes if n in nodes}
    first = [network_figure(scenario, placement, result.fatal_links)]
    if result.traffic:
        first += forwarding_charts(result, result.traffic)
    if result.recovery:
        return [*first, *repair_charts(result, result.recovery), *latency_charts(result)]
    has_traffic = any(link.frames for link in result.links.values())
    return [
        *first,
        charts.delay_chart(result.sinks),
        charts.rank_chart(result, scenario.rate),
        *latency_charts(result),
        *([charts.link_chart(result)] if has_traffic else []),
    ]


def _section(label: str, result: Result) -> _Section:
    with located(f"{label}: scenario"):
        scenario = from_document(result.scenario)
    resources = resources_of(scenario)
    drawings, tables = run_charts(result, scenario), run_tables(result, resources)
    return _Section(label, result, scenario, resources, drawings, tables)


class Report:
    def __init__(self, runs: Mapping[str, Result]) -> None:
        self._runs, self._is_comparison = runs, len(runs) > 1
        with style():
            self._sections = [_section(label, result) for label, result in runs.items()]
            self._compared = comparison_charts(runs)
        costs = cost_table(runs) if self._is_comparison else None
        self._costs = [costs] if costs else []

    def html(self) -> str:
        return render(
            "runs.html",
            runs=self._runs,
            sections=self._sections,
            compared=self._compared,
            costs=self._costs,
            by_sink=sinks_side_by_side(self._runs),
            findings=findings,
        )

    def export(self, folder: Path, samples: Mapping[str, Path]) -> None:
        """`samples` says where each run keeps its own, which are too many for `result.json`."""
        for number, section in enumerate(self._sections, 1):
            prefix = f"run{number}-" if self._is_comparison else ""
            export_files(folder, prefix, section.drawings, section.tables)
            if samples[section.label].is_file():
                with writing_to(target := folder / f"{prefix}{SAMPLES_FILE}"):
                    if not (target.exists() and target.samefile(samples[section.label])):
                        shutil.copyfile(samples[section.label], target)
        if self._is_comparison:
            tables = [(s.label, sink_table(s.result)) for s in self._sections]
            rows = [(label, *row) for label, table in tables for row in table.rows]
            together = Table("sinks", "", ["run", *tables[0][1].columns], rows)
            export_files(folder, "comparison-", self._compared, [together, *self._costs])


def export_files(folder: Path, prefix: str, drawings: list[Drawing], tables: list[Table]) -> None:
    for drawing in drawings:
        for kind in ("svg", "pdf"):
            write_bytes(folder / f"{prefix}{drawing.name}.{kind}", drawing.render(kind))
    for table in tables:
        write_csv(folder / f"{prefix}{table.name}.csv", table.columns, table.rows)
