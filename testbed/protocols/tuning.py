"""The settings of each built-in protocol among which `compare` looks for its best."""

import math
from collections.abc import Iterable
from fractions import Fraction

from testbed.protocols.builtin.parts import MOST_MIXED
from testbed.protocols.parameters import Value
from testbed.scenario.model import Scenario, code_of


def candidates(
    name: str, scenario: Scenario, load: Fraction, deadline: int
) -> list[dict[str, Value]]:
    """From one to five sets of parameters, each of which the protocol accepts on this scenario."""
    # A repair that reaches further back than this comes too late.
    in_time = math.ceil(deadline * load)
    match name:
        case "repeat":
            copies = max(1, min(math.ceil(1 / load) - 1, 16))
            return [{"copies": copies, "gap": gap} for gap in _sizes((1, 4, 12), deadline)]
        case "block":
            return _blocks(code_of(scenario).ring.size, load, in_time)
        case "sliding" | "recode":
            return [{"window": window} for window in _sizes((8, 16, 32, 64, 192), in_time)]
        case "acrlnc":
            pairs = (0, 2), (0.5, 2), (0.5, 8), (1, 4), (3, 16)
            return [{"threshold": threshold, "span": span} for threshold, span in pairs]
        case "adaptive" if not all(code_of(scenario).mixes):
            return [{"paths": 0}, {"paths": 1}]
    return [{}]


def _sizes(wanted: Iterable[int], most: int) -> list[int]:
    return sorted({max(1, min(size, most)) for size in wanted})


def _blocks(field_size: int, load: Fraction, in_time: int) -> list[dict[str, Value]]:
    """Sizes that are multiples of K at a load of K/N, so that all blocks get as many repairs."""
    whole = load.numerator if load.numerator <= 16 else 1
    sizes = (whole * math.ceil(size / whole) for size in (3, 8, 16, 32, 64))
    blocks: list[dict[str, Value]] = []
    for size in _sizes(sizes, in_time):
        idle_ticks = math.ceil(size / load) - size
        blocks.append(
            {"size": size, "repairs": max(1, min(idle_ticks, field_size - size, MOST_MIXED))}
        )
    return blocks
