"""Arguments and options that several commands share."""

from typing import Annotated, Any, TypeAlias

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


ScenarioName: TypeAlias = Annotated[
    str,
    argument("SCENARIO", "A scenario file, a bundled name, or a topology to design a code for."),
]
Json: TypeAlias = Annotated[bool, flag("--json", "Print one JSON object and nothing else.")]
Overwrite: TypeAlias = Annotated[bool, flag("--overwrite", "Replace earlier output.")]
Seed: TypeAlias = Annotated[int | None, option("N", "Seed of everything random. Default 0.")]
Messages: TypeAlias = Annotated[
    str | None, option("FILE", "Send these digits: a JSON list, or a table, with a row per tick.")
]
