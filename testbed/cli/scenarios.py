"""`testbed list`."""

from testbed.cli.options import Json
from testbed.cli.terminal import show_json, show_table
from testbed.scenario.files import bundled_scenarios, load_scenario


def list_scenarios(as_json: Json = False) -> None:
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
