"""The list of commands, and how errors and notes reach the user."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from testbed.cli import analyze, explain, report, run, scenarios, sweep, topologies
from testbed.cli.status import BAD_INPUT, INCOMPLETE, INTERRUPTED
from testbed.cli.terminal import say, warn
from testbed.support.errors import InputError, InputWarning, OutputError
from testbed.support.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"dvr-testbed {__version__}")
        raise typer.Exit


@app.callback()
def _testbed(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Emulate network codes, and check each sink's decoding delay against the optimum.

    Start with: testbed run shuttle
    """


def _agent() -> None:
    """Run one host's nodes. `testbed run` starts this; it is not for typing."""
    from testbed.emulation.hosts.agent import serve

    serve()


app.command("run")(run.run)
app.command("analyze")(analyze.analyze)
app.command("explain")(explain.explain)
app.command("inspect")(topologies.inspect)
app.command("design")(topologies.design)
app.command("report")(report.report)
app.command("sweep")(sweep.sweep)
app.command("list")(scenarios.list_scenarios)
app.command("agent", hidden=True)(_agent)


def _show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    warn(f"{'note' if category is InputWarning else 'warning'}: {message}")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks a name's script should still get the results.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            try:
                app(prog_name="testbed")
            finally:
                sys.stdout.flush()
    except (InputError, OutputError) as error:
        warn(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else INCOMPLETE)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except (OSError, MemoryError) as error:
        if not isinstance(error, BrokenPipeError):
            warn(f"error: {str(error) or 'out of memory'}")
        # Python would fail again, with a traceback, on what it still holds for standard output.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(INCOMPLETE)
