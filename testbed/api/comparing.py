"""Routing against coding on one topology."""

import json
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from testbed.api.networks import name_of, open_origin, place_of, pose_for
from testbed.api.running import Interrupted
from testbed.comparison.format import COMPARISON_FILE, Comparison
from testbed.comparison.options import COMPARE_OPTIONS
from testbed.design.options import METHODS
from testbed.results.folder import REPORT_FILE
from testbed.scenario.files import to_toml
from testbed.scenario.model import Scenario
from testbed.support.errors import located, note
from testbed.support.folders import StagedFolder
from testbed.support.options import Given, parse_options, takes
from testbed.support.progress import Counter, counted_by
from testbed.support.signals import ending_as_on_ctrl_c
from testbed.support.writing import check_new_file, write_text
from testbed.views.comparison import comparison_exports, comparison_page
from testbed.views.exports import export_blocks
from testbed.views.html import as_page

_SCHEMES = (*METHODS, "protected", "copies", "given")
_CHARTS = [
    f"{name}.{kind}" for name in ("standings", "delay-against-load") for kind in ("svg", "pdf")
]
_OF_A_RACE = ("protocols.csv", "highest-loads.csv", *_CHARTS)
_FILES = (COMPARISON_FILE, REPORT_FILE, *(f"{scheme}.toml" for scheme in _SCHEMES), *_OF_A_RACE)


@takes(COMPARE_OPTIONS)
def compare(topology: Any, *, progress: Counter | None = None, **options: Any) -> Comparison:
    """Design routing and codes, run each, and say what differs. Under loss, say what to use.

    `out` is a folder for the page, the figures, and the codes. A signal during the race raises
    `Interrupted`, whose `result` has the seeds that were run.
    """
    given = parse_options(COMPARE_OPTIONS, options)
    with ending_as_on_ctrl_c(), ExitStack() as stack:
        folder = open_outputs(given, stack)
        with counted_by(progress, "runs under loss"):
            comparison, is_interrupted = hold_contest(topology, given)
        save_comparison(comparison, folder, given.get("output"))
    if is_interrupted:
        raise Interrupted(comparison)
    if comparison.reason:
        note(f"the race is incomplete: {comparison.reason}")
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
        *(_OF_A_RACE if comparison.get("rounds") else ()),
    ]


def hold_contest(topology: Any, given: Given) -> tuple[Comparison, bool]:
    """With whether a signal cut the race short."""
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.comparison.contest import Contest
    from testbed.trials.workers import script_hidden_from_workers

    network = open_origin(topology, given)
    own = network if isinstance(network, Scenario) else None
    place = place_of(topology)
    with located(place), script_hidden_from_workers():
        problem = pose_for(network, name_of(topology, "a scenario"), given)
        contest, origin = Contest(problem, own, given), None if place is None else str(place)
        return contest.hold(
            name_of(topology, problem.topology.name), origin
        ), contest.is_interrupted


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
            export_blocks(staging, comparison_exports(comparison))
            write_text(staging / REPORT_FILE, html)
            write_text(staging / COMPARISON_FILE, json.dumps(comparison.to_dict()) + "\n")
