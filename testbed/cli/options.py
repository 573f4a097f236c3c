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


as_json = flag("--json as_json", "Print one JSON object and nothing else.")
overwrite = flag("--overwrite", "Replace earlier output.")
seed = number("--seed", "N", "Seed of everything random. Default 0.")
messages = text("--messages", "FILE", "Send these digits: a JSON list or a table, a row per tick.")
