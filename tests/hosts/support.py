import os
import shlex
import sys
from pathlib import Path

import tomli_w

from tests.helpers import ROOT

AGENT = shlex.join([sys.executable, "-m", "testbed"])


def script(name, body):
    path = Path(name).absolute()
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def agent_with_pid_file(name):
    pid_file = shlex.quote(str(Path(f"{name}.pid").absolute()))
    # ssh passes no environment, and the agent must be this checkout's whatever is installed.
    checkout = f"export PYTHONPATH={shlex.quote(str(ROOT))}"
    return script(f"my tools/{name}", f'echo $$ > {pid_file}\n{checkout}\nexec {AGENT} "$@"')


def patched_agent(name, setup):
    """An agent that first runs some Python."""
    code = f"{setup}\nfrom testbed.cli.main import main\nmain()"
    return script(name, f'exec {shlex.join([sys.executable, "-c", code])} "$@"')


def write_hosts(**hosts):
    defaults = {"address": "127.0.0.1", "launch": []}
    entries = [{"name": name, **defaults, **entry} for name, entry in hosts.items()]
    Path("hosts.toml").write_text(tomli_w.dumps({"host": entries}))
    return "hosts.toml"


def pid_of(name):
    return int(Path(f"{name}.pid").read_text())


def is_running(pid):
    try:
        os.kill(pid, 0)
        stat = Path(f"/proc/{pid}/stat")
        return not stat.exists() or stat.read_text().rpartition(") ")[2][0] != "Z"
    except (ProcessLookupError, FileNotFoundError):
        return False


def once_under_way(action, after=20):
    """A progress callback that acts once, when the run has measured something."""
    acted = []

    def progress(done, total):
        if done >= after and not acted:
            acted.append(action())

    return progress
