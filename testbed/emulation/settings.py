"""The settings of a run: its options, checked and with every default filled in."""

from typing import Literal

import msgspec

from testbed.algebra.kernels import kernel_for
from testbed.coding.payloads import Shape
from testbed.scenario.model import Scenario, code_of
from testbed.transport.faults import Faults

DEFAULT_TIMEOUT = 10.0


class InputFile(msgspec.Struct):
    name: str
    size: int
    sha256: str


class Settings(msgspec.Struct, kw_only=True):
    ticks: int
    lanes: int
    seed: int
    decoder: str
    delay: int | None
    trace: bool
    transport: Literal["memory", "udp"]
    processes: int | None
    pace: float | None
    timeout: float
    faults: Faults
    edge_faults: dict[str, Faults]
    messages: list[list[int]] | None
    input: InputFile | None
    propagation: Literal["emulated", "real"] | None = None
    """None where nothing is acknowledged or resent in real time."""

    @property
    def patience(self) -> float:
        """How long a silence may last. The rest of the time-out is for gathering results."""
        return 0.8 * self.timeout

    def expected_delay(self, optimum: int | None) -> int | None:
        return optimum if self.delay is None else self.delay


def shape_of(scenario: Scenario, lanes: int) -> Shape:
    return Shape(kernel_for(code_of(scenario).ring), scenario.rate, lanes)
