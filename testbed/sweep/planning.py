"""From the options of a sweep to its job. What no trial could run is refused now."""

import hashlib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from testbed.design.methods import check_combination
from testbed.design.options import DesignOptions, check_survive
from testbed.design.spreading import Spreading
from testbed.experiment.loss_options import LossOptions
from testbed.experiment.resolving import resolve_settings
from testbed.scenario.files import from_document, to_document
from testbed.scenario.model import Scenario
from testbed.support import limits
from testbed.support.errors import InputError, located, printable, quoted
from testbed.support.options import Given, check_rules, flag_of, part_of
from testbed.sweep.grid import AXES, FIXED, Grid, Plain, Trial, plain
from testbed.sweep.options import OWN, SWEEP_OPTIONS, RunningOptions
from testbed.sweep.trial import Job
from testbed.topology.loading import as_topology, open_network, tell_assumptions
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions
from testbed.transport.faults import NO_FAULTS

_DEFAULT_SEEDS = range(100)


def plan_sweep(topologies: Sequence[str], given: Given) -> Job:
    seeds = given.get("seeds", _DEFAULT_SEEDS)
    networks = {t: open_network(t, part_of(given, ReadingOptions), seeds[0]) for t in topologies}
    if _leaves_losses_to_code(given, networks.values()):
        given = given | {"recovery": "code"}
        check_rules(SWEEP_OPTIONS, given)
    fixed = _fixed(given)
    for name in (*topologies, *(plain(name, value) for name, value in fixed.items())):
        if isinstance(name, str) and printable(name) != name:
            raise InputError(f"{quoted(name)} is not plain UTF-8 text, so it cannot be recorded")
    codes = {name: to_document(n) for name, n in networks.items() if isinstance(n, Scenario)}
    values = {name: given.get(name, [None]) for name in AXES[1:]}
    values["method"] = [m or _default_method(topologies, codes, given) for m in values["method"]]
    axes: dict[str, dict[Plain, Any]] = {"topology": {name: name for name in topologies}}
    axes |= {name: {plain(name, value): value for value in axis} for name, axis in values.items()}
    grid = Grid(axes, seeds, fixed)
    limits.at_most(grid.size, limits.TRIALS, "trials")
    _check_combinations(values, given)
    _check_protocols(values["protocol"], axes["protocol"])
    opened = {name: as_topology(network, name) for name, network in networks.items()}
    job = Job(grid, {name: t for name, t in opened.items() if t.format != "generator"}, codes)
    for topology in job.files.values():
        tell_assumptions(topology)
    for name in topologies:
        with located(name):
            _check_topology(job, name)
    return job


def _leaves_losses_to_code(given: Given, networks: Iterable[Topology | Scenario]) -> bool:
    """With --emulate, the losses of options are resent over UDP unless --recovery says."""
    if "recovery" in given:
        return False
    if "emulate" not in given:
        return any(name in given for name in ("loss", "fault", "loss_from"))
    is_stated = any(edge.loss for network in networks for edge in network.edges)
    return is_stated and not part_of(given, LossOptions)


def _fixed(given: Given) -> Given:
    fixed = {name: given[name] for name in FIXED if name in given}
    if fixed.get("recovery") == "code":
        return fixed | {"emulate": True}
    for name in () if "emulate" in given else part_of(given, RunningOptions):
        raise InputError(f"{flag_of(name)} applies to emulation; pass --emulate")
    fixed.pop("recovery", None)
    return fixed


def _default_method(topologies: Sequence[str], codes: Mapping[str, Any], given: Given) -> str:
    """A sweep over losses takes the code that `run` would. Others count random codes."""
    if given.get("recovery") != "code":
        return "fastest" if any(given.get("protect", ())) else "random"
    if 0 < len(codes) < len(set(topologies)):
        raise InputError(
            f"{quoted(next(iter(codes)))} has a code of its own, but not all the others do; add "
            "--method to design one for each, or sweep them apart"
        )
    return OWN if codes else "routing" if any(given.get("protocol", ())) else "fastest"


def _check_combinations(values: Mapping[str, list[Any]], given: Given) -> None:
    for name in part_of(given, DesignOptions) if OWN in values["method"] else ():
        if name != "method":
            raise InputError(
                f"{flag_of(name)} does not apply to a scenario's own code; pass --method fastest "
                "to design another on its topology"
            )
    check_survive(given.get("survive"), values["method"])
    for combination in itertools.product(values["method"], values["protect"], values["spread"]):
        check_combination(*combination)
    losses = list(filter(None, values["loss"])) or [0.0] * ("loss" in given)
    for loss, burst in itertools.product(losses, filter(None, values["burst"])):
        NO_FAULTS.changed({"loss": loss, "burst": burst})


def _check_protocols(protocols: Sequence[Any], by_name: Mapping[Plain, Any]) -> None:
    for protocol in filter(None, protocols):
        if protocol.why_local:
            raise InputError(f"{protocol.name} cannot go to the workers: {protocol.why_local}")
        if protocol not in by_name.values():
            raise InputError(f"two protocols are named {protocol.name}; rename one")


def _check_topology(job: Job, name: str) -> None:
    """Try the easiest of its trials in each ring, as far as can be done with no designing."""
    grid = job.grid
    first = grid.options_of(Trial(next(grid.cells()), grid.seeds[0])) | {"topology": name}
    for axis in ("rate", "protect"):
        first[axis] = min(grid.axes[axis].values(), key=lambda value: value or 0)
    if OWN in grid.axes["method"] and name not in job.codes:
        raise InputError(f"has no code, so the method {OWN} does not apply")
    for ring in grid.axes["ring"]:
        if OWN in grid.axes["method"]:
            scenario = from_document(job.codes[name])
        else:
            problem = job.problem(first | {"ring": ring})
            if spread := max(frames or 0 for frames in grid.axes["spread"].values()):
                Spreading(problem.ring, spread, grid.seeds[0])
            scenario = problem.scenario({}, "")
        if grid.is_emulated:
            resolve_settings(scenario, job.run_options(first))


def fingerprints_of(job: Job) -> dict[str, str]:
    """Of all that came from a file, which may change between sittings."""
    texts: dict[str, object] = {name: (t.edges, t.defaults) for name, t in job.files.items()}
    if {OWN, "fastest"}.intersection(job.grid.axes["method"]):
        texts |= {f"the code of {name}": code["edge"] for name, code in job.codes.items()}
    contents = {name: ascii(text).encode() for name, text in texts.items()}
    for name, value in job.grid.fixed.items():
        if SWEEP_OPTIONS[name].saved_as:
            contents[f"the file of {flag_of(name)}"] = msgspec.msgpack.encode(value, enc_hook=bytes)
    for label, protocol in job.grid.axes["protocol"].items():
        if protocol and protocol.source:
            contents[str(label)] = protocol.source.encode()
    return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
