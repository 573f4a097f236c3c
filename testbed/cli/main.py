"""The list of commands, and how errors and notes reach the user."""

import io
import os
import sys
import warnings

import click

from testbed.cli import analyze, design, explain, inspect, report, run, scenarios, sweep
from testbed.cli.status import BAD_INPUT, INCOMPLETE, INTERRUPTED
from testbed.cli.terminal import warn
from testbed.support.errors import InputError, InputWarning, OutputError
from testbed.support.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="dvr-testbed %(version)s")
def testbed() -> None:
    """Emulate network codes, and check each sink's decoding delay against the optimum.

    Start with: testbed run shuttle
    """


@testbed.command(hidden=True)
def agent() -> None:
    """Run one host's nodes. `testbed run` starts this; it is not for typing."""
    from testbed.hosts.agent import serve

    serve()


for command in (
    run.run,
    analyze.analyze,
    explain.explain,
    inspect.inspect,
    design.design,
    report.report,
    sweep.sweep,
    scenarios.list_scenarios,
):
    testbed.add_command(command)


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
                status = testbed(prog_name="testbed", standalone_mode=False)
            finally:
                sys.stdout.flush()
    except (InputError, OutputError) as error:
        warn(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else INCOMPLETE)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(BAD_INPUT)
    except click.ClickException as error:
        warn(f"error: {error.format_message()}")
        sys.exit(BAD_INPUT)
    except (KeyboardInterrupt, click.Abort):
        sys.exit(INTERRUPTED)
    except (OSError, MemoryError) as error:
        if not isinstance(error, BrokenPipeError):
            warn(f"error: {str(error) or 'out of memory'}")
        # Python would fail again, with a traceback, on what it still holds for standard output.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(INCOMPLETE)
    sys.exit(status or 0)
