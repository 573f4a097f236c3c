"""The options that say how a topology is read."""

from typing import TypedDict


class ReadingOptions(TypedDict, total=False):
    tick_length: str | float | None
    directed: bool
    undirected: bool
    delay_from: str | None
