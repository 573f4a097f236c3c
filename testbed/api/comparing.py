"""Routing against coding on one topology."""

import json
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Unpack

from testbed.api.networks import name_of, open_origin, place_of, pose_for
from testbed.comparison.format import COMPARISON_FILE, Comparison
from testbed.comparison.options import COMPARE_OPTIONS, CompareKeywords
from testbed.results.folder import REPORT_FILE
from testbed.scenario.files import to_toml
from testbed.scenario.model import Scenario
from testbed.support.errors import located
from testbed.support.folders import StagedFolder
from testbed.support.options import Given, parse_options, takes
from testbed.support.writing import check_new_file, write_text
from testbed.views.comparison import comparison_page
from testbed.views.html import as_page

_SCHEMES = ("routing", "fastest", "random", "sample", "uniform", "protected", "given")
_FILES = (COMPARISON_FILE, REPORT_FILE, *(f"{scheme}.toml" for scheme in _SCHEMES))


@takes(COMPARE_OPTIONS)
def compare(topology: Any, **options: Unpack[CompareKeywords]) -> Comparison:
    """Design by routing, `fastest`, `random` and with protection, run each, and say what differs.

    `method` adds a scheme. `out` is a folder for the page, the figures as JSON, and the codes.
    """
    given = parse_options(COMPARE_OPTIONS, options)
    with ExitStack() as stack:
        folder = open_outputs(given, stack)
        comparison = hold_contest(topology, given)
        save_comparison(comparison, folder, given.get("output"))
    return comparison


def open_outputs(given: Given, stack: ExitStack) -> StagedFolder | None:
    if "output" in given:
        check_new_file(given["output"], "overwrite" in given)
    if "out" not in given:
        return None
    folder = StagedFolder(given["out"], "overwrite" in given, "comparison", _FILES, _files_of)
    return stack.enter_context(closing(folder))


def _files_of(comparison: Any) -> list[str]:
    return [
        REPORT_FILE,
        *(f"{scheme}.toml" for scheme in _SCHEMES if scheme in comparison["schemes"]),
    ]


def hold_contest(topology: Any, given: Given) -> Comparison:
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.comparison.contest import Contest

    network = open_origin(topology, given)
    own = network if isinstance(network, Scenario) else None
    with located(place_of(topology)):
        problem = pose_for(network, name_of(topology, "a scenario"), given)
        return Contest(problem, own, given).hold(name_of(topology, problem.topology.name))


def save_comparison(comparison: Comparison, folder: StagedFolder | None, page: Path | None) -> None:
    if not folder and not page:
        return
    html = as_page(f"{comparison.name}: what coding gains", comparison_page(comparison))
    if page:
        write_text(page, html)
    if folder:
        with folder.saving() as staging:
            for scheme in comparison.schemes:
                write_text(staging / f"{scheme}.toml", to_toml(comparison.scenario(scheme)))
            write_text(staging / REPORT_FILE, html)
            write_text(staging / COMPARISON_FILE, json.dumps(comparison.to_dict()) + "\n")
