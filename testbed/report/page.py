"""Templates to HTML. Everything is escaped, except the SVG that `Drawing` itself produced."""

import jinja2
from markupsafe import Markup

from testbed.support.tables import format_cell
from testbed.support.units import counted, format_duration

GENERATOR_TAG = '<meta name="generator" content="dvr-testbed">'


def _heading(column: str) -> str:
    for unit in ("ms", "ticks"):
        if column.endswith(f"_{unit}") and column != "late_ticks":
            column = f"{column.removesuffix(f'_{unit}')} ({unit})"
    column = column.replace("_percent", " (%)").replace("_mbps", " (Mbit/s)")
    return column.replace("delay_times_pace", "δ × pace").replace("_", " ")


def render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("testbed.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=format_cell, heading=_heading, counted=counted, duration=format_duration
    )
    environment.globals["generator_tag"] = Markup(GENERATOR_TAG)
    return environment.get_template(template).render(values)
