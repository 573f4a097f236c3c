"""The options that say how a topology is read."""

from typing import Annotated, TypedDict

from testbed.support.options import Option, duration, excludes, headed, switch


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
        str | None,
        Option("NAME[:UNIT]", "The attribute or column that holds delays, such as weight:ms.", str),
    ]
