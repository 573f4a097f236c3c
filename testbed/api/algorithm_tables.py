"""The steps of Algorithm 2' in the shape of the paper's Table I."""

import re
from collections.abc import Callable, Iterator, Sequence

from testbed.api.analysis_tables import Section
from testbed.experiment.walkthrough import Step, Vector
from testbed.report.latex import tabular, vector

_COLUMNS = 6


def window_labels(delay: int) -> list[str]:
    return ["r_t", *(f"r_(t+{j})" for j in range(1, delay + 1))]


def algorithm_tables(
    steps: Sequence[Step], delay: int, form: Callable[[Vector], str]
) -> Iterator[Section]:
    """Table I of the paper, cut into pieces that fit a page."""
    labels, rows = window_labels(delay), []
    for j in range(delay + 2):
        rows.append((f"s_{j}", [step.carries[j] for step in steps]))
        rows += [(labels[j], [step.window[j] for step in steps])] if j <= delay else []
    # Without carries, and before the first digits arrive, most rows would be all zeros.
    shown = [row for row in rows if delay < 3 or any(map(any, row[1][1:]))]
    notes = ["Rows that stay zero are left out."] if len(shown) < len(rows) else []
    shown.append(("m_t", [step.message for step in steps]))
    for first in range(1, len(steps), _COLUMNS):
        ticks = range(first, min(first + _COLUMNS, len(steps)))
        yield Section(
            ["", *(f"after t = {t}" for t in ticks)],
            [[label, *(form(cells[t]) for t in ticks)] for label, cells in shown],
            notes if ticks.stop == len(steps) else [],
        )


def algorithm_paragraphs(steps: Sequence[Step], delay: int) -> Iterator[str]:
    yield rf"\noindent Algorithm $2'$ first decodes $m_0 = {vector(steps[0].message)}$."
    for table in algorithm_tables(steps, delay, vector):
        header = [re.sub(r"t = \d+", r"$\g<0>$", column) for column in table.columns]
        rows = [
            [f"${cell}$" for cell in (re.sub(r"_\(?([^)]+)\)?", r"_{\1}", str(label)), *cells)]
            for label, *cells in table.rows
        ]
        yield tabular("l" + "c" * (len(header) - 1), header, rows)
        yield from table.notes
