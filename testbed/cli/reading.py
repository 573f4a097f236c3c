"""The options that say how a topology is read, for every command that takes one."""

from typing import Any, cast

from testbed.cli.options import flag, text, together
from testbed.topology.options import ReadingOptions

tick_length = text(
    "--tick-length", "TIME", "What times and distances are rounded up to. Default 1ms."
)
directed = flag("--directed", "Read every link as one-way.")
undirected = flag("--undirected", "Give every one-way link a way back.")
delay_from = text(
    "--delay-from", "NAME[:UNIT]", "The attribute or column that holds delays, such as weight:ms."
)
reading_options = together(tick_length, directed, undirected, delay_from)


def take_reading(given: dict[str, Any]) -> ReadingOptions:
    """Remove these options from all those of a command."""
    return cast(ReadingOptions, {name: given.pop(name) for name in ReadingOptions.__annotations__})
