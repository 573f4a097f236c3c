"""What it takes to repeat a run: the command and the versions."""

import platform
import shlex
from collections.abc import Mapping

import flint
import numpy
import trio

from testbed.emulation.settings import DEFAULT_TIMEOUT, Settings
from testbed.support.commands import option_words
from testbed.support.units import format_duration
from testbed.support.version import __version__
from testbed.transport.faults import NO_FAULTS, Faults

SCENARIO_FILE = "scenario.toml"
MESSAGES_FILE = "messages.json"
HOSTS_FILE = "hosts.toml"


def versions() -> dict[str, str]:
    return {
        "dvr-testbed": __version__,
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
        "decoder": settings.decoder,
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
    return shlex.join(words + ["--trace"] * settings.trace)
