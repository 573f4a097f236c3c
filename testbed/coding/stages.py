"""The order in which a node reads and writes within one tick.

A node that waited for all its inputs before it sent anything would deadlock on a cycle of nodes
with no delay. So outputs that hold no frame go in the order of their level, each once the inputs
that it needs at this tick are there. Levels are acyclic in a causal code, so no wait is circular.
Outputs that hold frames are not needed until a later tick, and go last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from testbed.algebra.kernels import Mixer, kernel_for
from testbed.algebra.ratio import Ratio
from testbed.coding.filters import ratio_filter
from testbed.scenario.code import Code


@dataclass(frozen=True)
class Stage:
    reads: list[int]
    """Which of the node's inputs to wait for, by position."""
    mix: Mixer
    """From the latest frame of every input to a frame for each edge in `writes`."""
    writes: list[int]


def order_of_steps(
    code: Code, inputs: Sequence[int], outputs: Sequence[int]
) -> list[tuple[set[int], list[int]]]:
    """The edges that each stage waits for, and those that it then writes."""

    def turn(edge: int) -> float:
        return code.levels[edge] if code.holds[edge] == 0 else math.inf

    # The source has its messages from the start of a tick.
    unread = set(inputs) - set(code.messages)
    steps: list[tuple[set[int], list[int]]] = []
    for level, members in groupby(sorted(outputs, key=turn), turn):
        edges = list(members)
        instant = {d for edge in edges for d, lag in code.lags[edge].items() if lag == 0}
        needed = unread.copy() if level == math.inf else unread & instant
        unread -= needed
        if steps and not needed:
            steps[-1][1].extend(edges)
        else:
            steps.append((needed, edges))
    if unread:
        steps.append((unread, []))
    return steps


def plan_stages(
    code: Code, inputs: Sequence[int], outputs: Sequence[int], frame_bytes: int
) -> list[Stage]:
    stages, read = [], set(code.messages)
    for needed, edges in order_of_steps(code, inputs, outputs):
        read |= needed
        matrix = [[_remainder(code, d, edge, d in read) for edge in edges] for d in inputs]
        if matrix and edges:
            mix = ratio_filter(kernel_for(code.ring), matrix, frame_bytes)
        else:
            mix = _constant([bytes(frame_bytes)] * len(edges))
        stages.append(Stage([i for i, d in enumerate(inputs) if d in needed], mix, edges))
    return stages


def _constant(frames: list[bytes]) -> Mixer:
    return lambda _: frames


def _remainder(code: Code, stream: int, edge: int, is_read: bool) -> Ratio:
    """What is left of a coefficient for the node to apply.

    The channel supplies the edge's hold. An input not yet read at this tick still shows its frame
    of the tick before, which supplies one more factor z.
    """
    coefficient = code.mixes[edge].get(stream)
    if coefficient is None:
        return Ratio(code.ring, code.ring.zero)
    supplied = code.holds[edge] - code.delays[edge] + (not is_read)
    return coefficient.shift(-supplied) if supplied else coefficient
