"""What several of the built-in protocols share."""

from typing import Annotated, TypeAlias

from msgspec import Meta

from testbed.protocols.node import Node
from testbed.scenario.model import Edge

Count: TypeAlias = Annotated[int, Meta(ge=1, le=1024)]
Report: TypeAlias = tuple[int, bytes]
"""A `Receipts` as a note."""

# With what goes beside it, this fits in a note.
_MOST_GAP_BITS = 7200


def routed(node: Node, edges: list[Edge]) -> list[tuple[Edge, int]]:
    """Those of the edges that are on a route, each with its stream."""
    return [(edge, node.streams[edge.name]) for edge in edges if edge.name in node.streams]


class Receipts:
    """Which messages of one stream have come: all below `top`, but for the gaps.

    Bit i of `gaps` stands for message top − 1 − i. At most one message is due in a tick, so a gap
    that is a deadline of messages behind is too late to fill, and counts as come.
    """

    def __init__(self, deadline: int) -> None:
        self.top = self.gaps = 0
        self._reach = deadline + 1
        self._within_reach = (1 << self._reach) - 1

    def add(self, message: int) -> bool:
        """Whether it is new."""
        ahead = message - self.top
        if ahead < 0:
            is_new = self.gaps >> ~ahead & 1
            self.gaps ^= is_new << ~ahead
            return bool(is_new)
        if ahead or self.gaps:
            ahead = min(ahead, self._reach)
            skipped = (1 << ahead) - 1
            self.gaps = (self.gaps << ahead | skipped) << 1 & self._within_reach
        self.top = message + 1
        return True

    def report(self) -> Report:
        gaps = self.gaps
        if gaps >> _MOST_GAP_BITS:
            gaps &= (1 << _MOST_GAP_BITS) - 1
        return self.top, gaps.to_bytes((gaps.bit_length() + 7) // 8)


def lacks(report: Report, message: int) -> bool:
    top, gaps = report
    return message >= top or bool(gaps and int.from_bytes(gaps) >> (top - 1 - message) & 1)
