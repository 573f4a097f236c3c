"""The options that say how a topology is read."""

from typing import Annotated, TypedDict

from testbed.support.errors import InputError, quoted
from testbed.support.options import Option, duration, excludes, headed, switch


def _attribute(meaning: str) -> Option:
    def parse(written: object) -> str:
        if not isinstance(written, str) or not written.strip(": "):
            raise InputError(f"expected NAME or NAME:UNIT, not {quoted(written)}")
        return written

    return Option("NAME[:UNIT]", meaning, parse)


@headed("Reading a topology")
class ReadingOptions(TypedDict, total=False):
    tick_length: Annotated[
        str | float | None,
        duration("What times and distances are rounded up to. Default 1ms.", least=1e-12),
    ]
    directed: Annotated[
        bool,
        switch(
            "Read every link as one-way.",
            rules=[excludes("undirected", because="each says which way links go")],
        ),
    ]
    undirected: Annotated[bool, switch("Give every one-way link a way back.")]
    delay_from: Annotated[
        str | None, _attribute("The attribute or column that holds delays, such as weight:ms.")
    ]
    loss_from: Annotated[
        str | None,
        _attribute(
            "Take each link's loss from the topology: `stated`, or an attribute or column such as "
            "plr:% or plr:share."
        ),
    ]
