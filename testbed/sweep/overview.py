"""The first table of a sweep, for the terminal and the report alike."""

from typing import NamedTuple

from msgspec.structs import astuple

from testbed.report.findings import Column
from testbed.report.tails import rounded_percent
from testbed.sweep.statistics import Estimate
from testbed.sweep.summary import Summary, labelled

_OF_CODES = [
    Column("Undecodable codes", "some sink fails"),
    Column("Mean delay", "ticks, of decodable sinks"),
]
_OF_REPAIRS = [Column("p99", "ticks"), Column("In order p99", "ticks"), Column("Lost", "messages")]


class Overview(NamedTuple):
    columns: list[Column]
    """Those that follow the setting and its number of trials."""
    rows: list[tuple[object, ...]]
    key: str


def _small_share(share: Estimate) -> str:
    value, low, high = map(rounded_percent, astuple(share))
    return f"{value} [{low}, {high}]"


def overview(summary: Summary) -> Overview:
    rows: list[tuple[object, ...]] = []
    for label, cell in labelled(summary.cells).items():
        if found := cell.repairs:
            tails = found.p99.as_text(), found.in_order_p99.as_text()
            rows.append((label, cell.trials, *tails, _small_share(found.share_lost)))
        else:
            mean = cell.mean_delay.as_number() if cell.mean_delay else None
            rows.append((label, cell.trials, cell.undecodable_codes.as_percent(), mean))
    key = "Brackets hold 95% confidence intervals."
    if any(cell.repairs for cell in summary.cells):
        key += " A lost message counts as later than any."
        if any(cell.repairs and not cell.repairs.share_lost.value for cell in summary.cells):
            key += " Where none was lost, a rare trial could still lose all; more seeds bound that."
        return Overview(_OF_REPAIRS, rows, key)
    return Overview(_OF_CODES, rows, key)
