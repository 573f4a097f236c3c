"""What a command works on: its SCENARIO, or else the one sink of `--matrix`."""

import os
from dataclasses import fields

import click

from testbed.cli import options
from testbed.cli.designing import DesignOptions, short_name
from testbed.scenario.files import load_scenario
from testbed.scenario.matrix import matrix_scenario
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError

scenario_or_matrix = options.together(
    click.argument("name", metavar="[SCENARIO]", required=False),
    options.text(
        "--matrix",
        "F",
        "In place of SCENARIO: one sink's F, as '[[2, -z], [0, -z]]' or a file. Needs --ring.",
    ),
)


def open_or_design(
    name: str | None, matrix: str | None, asked: DesignOptions, seed_has_other_use: bool
) -> tuple[Scenario, str]:
    """The scenario and its title, for a command that also takes a topology."""
    if name is not None and matrix is None:
        return asked.scenario(name, seed_has_other_use), short_name(name)
    opened = open_scenario(name, matrix, asked.ring)
    given = {field.name: getattr(asked, field.name) for field in fields(asked)}
    given |= given.pop("reading")
    for key, value in given.items():
        is_used = key == "ring" or (key == "seed" and seed_has_other_use)
        if not is_used and value is not None and value is not False and value != ():
            raise InputError(
                f"--matrix gives the whole code, so --{key.replace('_', '-')} does not apply"
            )
    return opened


def open_scenario(name: str | None, matrix: str | None, ring: str | None) -> tuple[Scenario, str]:
    """The scenario and its title, for a command that designs nothing."""
    if matrix is None:
        if name is None:
            raise InputError("name a SCENARIO, such as shuttle, or give a --matrix")
        if ring is not None:
            raise InputError(f"{name}: already has a ring; --ring goes with --matrix")
        return load_scenario(name), short_name(name)
    if name is not None:
        raise InputError(
            f"give either a SCENARIO or --matrix, not both; if {name} is part of the matrix, put "
            "the matrix in quotes"
        )
    if ring is None:
        raise InputError("--matrix needs a --ring, such as 'GF(2)' or 'Z(3)'")
    return matrix_scenario(matrix, ring), short_name(matrix) if os.path.isfile(matrix) else "matrix"
