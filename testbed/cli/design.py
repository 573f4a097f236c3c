"""`testbed design`."""

from pathlib import Path
from typing import Any

import click

from testbed.api.scenarios import save
from testbed.cli import designing, options
from testbed.cli.analysis_view import show_analysis, show_heading
from testbed.cli.terminal import say, show_json
from testbed.scenario.model import count_coefficients
from testbed.support.errors import InputError
from testbed.support.writing import check_new_file
from testbed.theory.analysis import analyze


@click.command()
@click.argument("name", metavar="TOPOLOGY")
@options.text("-o --output", "FILE", "Save the scenario here.")
@options.overwrite
@designing.design_options
@options.as_json
def design(name: str, output: str | None, overwrite: bool, as_json: bool, **given: Any) -> None:
    """Design a code for a topology, and save it as a scenario.

    TOPOLOGY is a file, a generator such as ring:12, or topohub:sndlib/germany50.
    """
    asked = designing.DesignOptions.take(given)
    if output is not None:
        check_new_file(Path(output), overwrite)
    elif overwrite:
        raise InputError("--overwrite applies to -o, which is not given")
    scenario = asked.design(name, asked.open(name))
    analysis = analyze(scenario)
    if output is not None:
        save(scenario, output, overwrite=overwrite)
    if as_json:
        count = count_coefficients(scenario)
        show_json(analysis.to_dict() | {"coefficients": count, "file": output})
        return
    show_heading(designing.short_name(name), scenario)
    say(scenario.description)
    show_analysis(analysis)
    say("Not saved: pass -o FILE to keep this code." if output is None else f"Saved as {output}")
