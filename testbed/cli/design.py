"""`testbed design`."""

from pathlib import Path
from typing import Any

import click
import msgspec

from testbed.api.analysis_tables import Section
from testbed.api.scenarios import save
from testbed.cli import designing, options
from testbed.cli.analysis_view import show_analysis, show_heading, show_section
from testbed.cli.progress import showing_progress
from testbed.cli.terminal import say, show_json, warn
from testbed.scenario.model import Scenario, count_coefficients
from testbed.support.errors import InputError, located
from testbed.support.units import counted
from testbed.support.writing import check_new_file
from testbed.theory.failures import TooManyFailuresError
from testbed.theory.properties import CodeProperties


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
    outcome = asked.try_design(name, asked.open(name))
    proof = {"routing": msgspec.to_builtins(outcome.proof)}
    if as_json and outcome.found is None:
        # There is no code, and the command fails, but a program should still learn why.
        show_json(proof | {"file": None})
    with located(name):
        scenario = outcome.scenario
    if output is not None:
        save(scenario, output, overwrite=overwrite)
    findings = _findings(scenario, asked.protect or None)
    if as_json:
        count = count_coefficients(scenario)
        show_json(findings.to_dict() | proof | {"coefficients": count, "file": output})
        return
    show_heading(designing.short_name(name), scenario)
    say(scenario.description)
    show_analysis(findings)
    _show_protection(findings)
    say("Not saved: pass -o FILE to keep this code." if output is None else f"Saved as {output}")


def _findings(scenario: Scenario, failures: int | None) -> CodeProperties:
    try:
        with showing_progress():
            return CodeProperties.of(scenario, failures)
    except TooManyFailuresError:
        # The designer has tried the failures of the links in use, which are far fewer.
        warn("note: the code is protected, but the failures are too many to list")
        return CodeProperties.of(scenario)


def _show_protection(findings: CodeProperties) -> None:
    if findings.most_failures:
        rows = [
            (name, sink.failures.worst_delay, sink.failures.worst_bound)
            for name, sink in findings.sinks.items()
            if sink.failures
        ]
        note = f"Those allow for the failure of up to {counted(findings.most_failures, 'link')}."
        show_section(Section(("sink", "worst delay", "worst bound"), rows, [note]))
