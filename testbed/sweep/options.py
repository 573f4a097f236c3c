"""The options of a sweep: those of a run in memory, with several values where they are axes."""

from dataclasses import replace
from typing import Annotated, TypedDict

from testbed.design.options import METHODS, DesignOptions
from testbed.experiment.loss_options import LossOptions, RecoveryOptions, RepairOptions
from testbed.experiment.options import AmountOptions, DecodingOptions, ProtocolOptions
from testbed.support import limits
from testbed.support.errors import InputError
from testbed.support.options import (
    Option,
    excludes,
    headed,
    one_of,
    options_of,
    switch,
    whole,
    with_several,
)
from testbed.support.shared_options import FolderOptions
from testbed.topology.options import ReadingOptions

OWN = "own"
"""In place of a method: the code that a scenario comes with."""
# `random` is one draw here, so `sample` would be the same method twice.
_METHODS = (*(method for method in METHODS if method != "sample"), OWN)


def _seeds(written: object) -> range:
    if isinstance(written, range) and written.step == 1:
        written = f"{written.start}-{written.stop - 1}"
    first, dash, last = str(written).strip().partition("-")
    ends = [first, last] if dash else [first]
    if all(end.isdecimal() and len(end) < 19 for end in ends):
        seeds = range(int(first), int(last) + 1) if dash else range(int(first))
        if seeds:
            return seeds
    raise InputError("it must be a count such as 1000, or a range such as 100-199")


@headed("Trials")
class TrialOptions(TypedDict, total=False):
    seeds: Annotated[
        int | range | str | None,
        Option(
            "N|A-B",
            "A count, or a range.",
            _seeds,
            to_text=lambda seeds: f"{seeds[0]}-{seeds[-1]}",
        ),
    ]
    workers: Annotated[
        int | None,
        whole(
            "N",
            "Local processes. Default: one per core.",
            1,
            limits.WORKERS,
            rules=[excludes("scheduler", because="Dask has its own")],
        ),
    ]
    scheduler: Annotated[str | None, Option("ADDRESS", "Use this Dask cluster instead.", str)]


@headed("Trials")
class EmulationOptions(TypedDict, total=False):
    emulate: Annotated[bool, switch("Run each code as well as analysing it.")]


class RunningOptions(
    LossOptions, RepairOptions, RecoveryOptions, ProtocolOptions, AmountOptions, DecodingOptions
):
    """Those that only an emulated trial has."""


class _Keywords(
    FolderOptions, TrialOptions, EmulationOptions, DesignOptions, RunningOptions, ReadingOptions
):
    pass


_METHOD = one_of("method", _METHODS, f"{', '.join(_METHODS)}.")
_OPTIONS = options_of(_Keywords)
_OPTIONS["method"] = replace(_OPTIONS["method"], parse=_METHOD.parse, help=_METHOD.help)
SWEEP_OPTIONS = {name: with_several(o) if o.axis else o for name, o in _OPTIONS.items()}
