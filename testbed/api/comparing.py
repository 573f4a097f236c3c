"""Routing against coding on one topology."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import msgspec

from testbed.api.analysis_tables import Section
from testbed.api.designing import open_topology
from testbed.api.notebook import page
from testbed.api.running import run
from testbed.results import comparison as formats
from testbed.results import comparison_table
from testbed.results.folder import REPORT_FILE
from testbed.scenario.files import from_document, to_toml
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, choose
from testbed.support.paths import user_path
from testbed.support.reading import PathName
from testbed.support.writing import check_new_file, check_writable, write_text, writing_to
from testbed.topology.options import ReadingOptions

if TYPE_CHECKING:
    from testbed.design.problem import Problem
    from testbed.experiment.contest import Conditions

COMPARISON_FILE = "comparison.json"
_SCHEMES = ("routing", "fastest", "random", "sample", "uniform", "protected", "given")


class Comparison(formats.Comparison, kw_only=True):
    """What `compare` finds. The keys of `compare --json` are its attributes."""

    def scenario(self, scheme: str) -> Scenario:
        """The code of one scheme, to run, analyse or save."""
        return from_document(self.schemes[choose(scheme, self.schemes, "scheme")].scenario)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.schemes)} on {self.name}: {self.conclusion}>"

    def _repr_html_(self) -> str:
        notes = [*comparison_table.legend(self), *self.notes, self.conclusion]
        table = Section(("", *self.schemes), comparison_table.rows(self), notes)
        return page(f"{self.name}: {comparison_table.heading(self)}", [table])


def compare(
    topology: Any,
    *,
    source: object = None,
    sinks: str | Sequence[object] | None = None,
    rate: int | None = None,
    ring: str | None = None,
    method: str | None = None,
    memory: int | None = None,
    protect: int | None = None,
    spread: int | None = None,
    seed: int = 0,
    ticks: int | None = None,
    loss: str | float | None = None,
    burst: str | float | None = None,
    deadline: int | None = None,
    rest: int | None = None,
    out: PathName | None = None,
    overwrite: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Comparison:
    """Design by routing, `fastest`, `random` and with protection, run each, and say what differs.

    `method` adds a scheme. `out` is a folder for the page, the figures as JSON, and the codes.
    """
    from testbed.design.request import pose

    if out is not None:
        check_folder(user_path(out), overwrite)
    elif overwrite:
        raise InputError("--overwrite applies to --out, which is not given")
    found, given = open_topology(topology, reading, seed)
    problem = pose(
        found, source=source, sinks=sinks, rate=rate, ring=ring, seed=seed, protect=protect
    )
    comparison = compare_schemes(
        problem,
        Path(topology).stem if given and isinstance(topology, str | os.PathLike) else found.name,
        {"ticks": ticks, "loss": loss, "burst": burst, "deadline": deadline, "rest": rest},
        method=method,
        memory=memory,
        protect=protect,
        spread=spread,
        seed=seed,
        given=given,
    )
    if out is not None:
        save_folder(comparison, user_path(out))
    return comparison


def compare_schemes(
    problem: "Problem",
    name: str,
    conditions: "Conditions",
    *,
    method: str | None,
    memory: int | None,
    protect: int | None,
    spread: int | None,
    seed: int,
    given: Scenario | None,
) -> Comparison:
    # The designer needs networkx, which a plain run should not wait for.
    from testbed.design.rivals import design_rivals
    from testbed.experiment.contest import Contest, check_conditions

    check_conditions(problem, conditions)
    spare = 1 if protect is None else problem.protect
    rivals = design_rivals(
        problem,
        method=method,
        memory=memory,
        spread=spread,
        protect=spare,
        seed=seed,
        given=given,
    )
    found = Contest(rivals, conditions, seed, run).hold(name, max(1, spare))
    return Comparison(**msgspec.structs.asdict(found))


def check_folder(folder: Path, overwrite: bool) -> None:
    check_writable(folder)
    for name in (COMPARISON_FILE, REPORT_FILE, *(f"{scheme}.toml" for scheme in _SCHEMES)):
        check_new_file(folder / name, overwrite)


def save_page(comparison: Comparison, path: Path) -> None:
    from testbed.report.schemes import comparison_page

    write_text(path, comparison_page(comparison))


def save_folder(comparison: Comparison, folder: Path) -> None:
    """`comparison.json` leaves first and comes last, so a folder that has one is whole."""
    with writing_to(folder):
        for name in (COMPARISON_FILE, *(f"{scheme}.toml" for scheme in _earlier_schemes(folder))):
            (folder / name).unlink(missing_ok=True)
    for scheme in comparison.schemes:
        write_text(folder / f"{scheme}.toml", to_toml(comparison.scenario(scheme)))
    save_page(comparison, folder / REPORT_FILE)
    write_text(folder / COMPARISON_FILE, json.dumps(comparison.to_dict()) + "\n")


def _earlier_schemes(folder: Path) -> list[str]:
    """Only what an earlier comparison wrote goes; the user's other files stay."""
    try:
        earlier = json.loads((folder / COMPARISON_FILE).read_bytes())["schemes"]
        return [scheme for scheme in _SCHEMES if scheme in earlier]
    except (OSError, ValueError, LookupError, TypeError):
        return []
