"""`testbed list`."""

import click

from testbed.cli import options
from testbed.cli.terminal import show_json, show_table
from testbed.scenario.files import bundled_scenarios, load_scenario


@click.command("list")
@options.as_json
def list_scenarios(as_json: bool) -> None:
    """List the bundled scenarios."""
    scenarios = {
        name: {"ring": (found := load_scenario(path)).ring, "description": found.description}
        for name, path in bundled_scenarios().items()
    }
    if as_json:
        show_json({"scenarios": scenarios})
    else:
        rows = [(name, *entry.values()) for name, entry in scenarios.items()]
        show_table(("name", "ring", "what it shows"), rows)
