"""The options that say how a topology is read."""

from fractions import Fraction
from typing import Annotated, TypedDict

from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.support.options import Option, Rule, duration, excludes, headed, needs, switch, whole
from testbed.topology.bandwidths import as_bandwidth, format_bandwidth


def _attribute(meaning: str, *rules: Rule) -> Option:
    def parse(written: object) -> str:
        if not isinstance(written, str) or not written.strip(": "):
            raise InputError(f"expected NAME or NAME:UNIT, not {quoted(written)}")
        return written

    return Option("NAME[:UNIT]", meaning, parse, rules=rules)


def _as_edge_rate(written: object) -> Fraction:
    bits = written if isinstance(written, Fraction) else as_bandwidth(written)
    if bits <= 0:
        raise InputError("must be above 0")
    return bits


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
    capacity: Annotated[
        int | None,
        whole(
            "N",
            "Make each link a bundle of N edges; with --capacity-from, each that has no bandwidth.",
            0,
            limits.RATE,
        ),
    ]
    capacity_from: Annotated[
        str | None,
        _attribute(
            "Give each link as many edges as its bandwidth holds: `stated`, or an attribute or "
            "column such as bw:Mbps.",
            needs("edge_rate"),
        ),
    ]
    edge_rate: Annotated[
        str | None,
        Option(
            "RATE",
            "The bandwidth of one edge, such as 10Gbps.",
            _as_edge_rate,
            to_text=format_bandwidth,
            rules=[needs("capacity_from")],
        ),
    ]
