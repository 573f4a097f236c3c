"""What every host needs to know in order to run its nodes. No sink's delay is part of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from testbed.algebra.matrices import DigitMatrix
from testbed.coding.payloads import Shape
from testbed.emulation.settings import Settings, shape_of
from testbed.scenario.code import Code
from testbed.scenario.model import Scenario, code_of, inputs_of

# The frames and bytes that a channel holds beyond its delay. UDP needs more, to fill a round trip.
_WINDOWS = {"memory": (64, 2**16), "udp": (256, 2**18)}


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    settings: Settings
    total_ticks: int
    """When all nodes stop. The messages come first, and zeros fill the rest."""
    handed: Mapping[str, list[DigitMatrix]] = field(default_factory=dict)
    """F_0, F_1, … at each sink, for the one decoder that is defined by being given F."""

    @property
    def code(self) -> Code:
        return code_of(self.scenario)

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.scenario, self.settings.lanes)

    @cached_property
    def frame_bytes(self) -> int:
        size = self.shape.kernel.frame_bytes
        return size(self.scenario.rate) + size(self.settings.lanes)

    @cached_property
    def window(self) -> int:
        frames, size = _WINDOWS[self.settings.transport]
        return max(2, min(frames, size // self.frame_bytes))

    def order_bound(self, sink: str) -> int:
        return self.code.order_bound(inputs_of(self.scenario)[sink])
