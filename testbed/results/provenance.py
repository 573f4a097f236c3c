"""What it takes to repeat a run: the command and the versions."""

import platform
import shlex
from collections.abc import Mapping

import flint
import msgspec
import numpy
import trio

from testbed.emulation.settings import DEFAULT_TIMEOUT, Settings
from testbed.support.commands import option_words
from testbed.support.units import format_duration
from testbed.support.version import __version__, fingerprint
from testbed.transport.faults import NO_FAULTS, Faults

SCENARIO_FILE = "scenario.toml"
MESSAGES_FILE = "messages.json"
HOSTS_FILE = "hosts.toml"
ERASURES_FILE = "erasures.json"


def versions() -> dict[str, str]:
    return {
        "dvr-testbed": __version__,
        "code": fingerprint(),
        "python": platform.python_version(),
        "numpy": numpy.__version__,
        "python-flint": flint.__version__,
        "trio": trio.__version__,
        "system": f"{platform.system()} {platform.machine()}",
    }


def _changes(faults: Faults, base: Faults) -> Mapping[str, str]:
    before = base.as_texts()
    return {name: text for name, text in faults.as_texts().items() if text != before[name]}


def repeat_command(settings: Settings, has_hosts_file: bool) -> str:
    """The command that repeats a run from inside its folder."""
    words = ["testbed", "run", SCENARIO_FILE]
    if settings.messages:
        words += ["--messages", MESSAGES_FILE]
    elif settings.input:
        words += ["--input", settings.input.name, "--lanes", str(settings.lanes)]
    else:
        words += ["--ticks", str(settings.ticks), "--lanes", str(settings.lanes)]
    options = {
        "seed": settings.seed,
        "decoder": None if settings.repair else settings.decoder,
        "delay": settings.delay,
        "transport": settings.transport if settings.transport != "memory" else None,
        "hosts": HOSTS_FILE if has_hosts_file else None,
        "processes": settings.processes,
        "pace": settings.pace and format_duration(settings.pace),
        "propagation": "real" if settings.propagation == "real" else None,
        "timeout": format_duration(settings.timeout)
        if settings.timeout != DEFAULT_TIMEOUT
        else None,
        **_changes(settings.faults, NO_FAULTS),
    }
    words += option_words(options)
    for edge, faults in settings.edge_faults.items():
        changes = _changes(faults, settings.faults) or {"loss": faults.as_texts()["loss"]}
        words += ["--fault", edge + ":" + ",".join(f"{k}={v}" for k, v in changes.items())]
    if repair := settings.repair:
        erasures = None if repair.erasures is None else ERASURES_FILE
        options = {"deadline": repair.deadline, "rest": repair.rest, "erasures": erasures}
        words += option_words({"recovery": "code", **options})
        words += [word for failure in repair.failures for word in ("--fail", str(failure))]
    if live := settings.live:
        words += ["--listen", str(live.listen)]
        for sink, addresses in live.forward.items():
            words += [f"--forward={sink}={address}" for address in addresses]
    return shlex.join(words + ["--trace"] * settings.trace)


def replay_command(settings: Settings) -> str:
    """The command that loses the same frames in memory, with no clock."""
    assert settings.repair
    replay = msgspec.structs.replace(
        settings,
        transport="memory",
        processes=None,
        pace=None,
        timeout=DEFAULT_TIMEOUT,
        faults=NO_FAULTS,
        edge_faults={},
        live=None,
        repair=msgspec.structs.replace(settings.repair, failures=[], erasures={}),
    )
    return repeat_command(replay, has_hosts_file=False)
