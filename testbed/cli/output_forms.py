"""The flags that choose what a command prints, of which only one can hold."""

from testbed.cli import options
from testbed.support.errors import InputError

latex = options.flag("--latex", "Print the matrices and tables as LaTeX.")


def chosen_form(**flags: bool) -> str | None:
    chosen = [name for name, is_given in flags.items() if is_given]
    if len(chosen) > 1:
        raise InputError(
            f"--{chosen[0]} and --{chosen[1]} cannot be used together: each says what to print"
        )
    return chosen[0] if chosen else None
