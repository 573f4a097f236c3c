"""Declaring options, and those that several commands share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import click

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


def text(name: str, metavar: str, meaning: str, **settings: Any) -> Decorator:
    return click.option(*name.split(), metavar=metavar, help=meaning, **settings)


def number(name: str, metavar: str, meaning: str) -> Decorator:
    return text(name, metavar, meaning, type=int)


def flag(name: str, meaning: str) -> Decorator:
    return click.option(*name.split(), is_flag=True, help=meaning)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_HEADINGS: dict[click.Parameter, str] = {}


def headed(heading: str, *options: Decorator) -> Decorator:
    """Options that a `HeadedCommand` lists under this heading."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        command = together(*options)(command)
        for declared in vars(command)["__click_params__"]:
            _HEADINGS.setdefault(declared, heading)
        return command

    return decorate


class HeadedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for declared in self.get_params(ctx):
            if isinstance(declared, click.Option) and (line := declared.get_help_record(ctx)):
                sections.setdefault(_HEADINGS.get(declared, "Help"), []).append(line)
        for heading, lines in sections.items():
            with formatter.section(heading):
                formatter.write_dl(lines)


as_json = flag("--json as_json", "Print one JSON object and nothing else.")
overwrite = flag("--overwrite", "Replace earlier output.")
seed = number("--seed", "N", "Seed of everything random. Default 0.")
messages = text("--messages", "FILE", "Send these digits: a JSON list or a table, a row per tick.")
