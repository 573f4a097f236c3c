"""The witness run: evidence from the emulated network that no decoder could be faster.

Each sink's witness x travels in a lane of its own. If x₀ ≠ 0 and the sink receives only zeros
before tick δ, then until δ it cannot tell x from the zero message, so it cannot know m₀.
"""

import numpy as np

from testbed.algebra.kernels import Frames, Kernel, kernel_for
from testbed.emulation.code_node import code_nodes
from testbed.emulation.node import run_nodes
from testbed.emulation.subnetwork import Subnetwork
from testbed.emulation.wires import code_wires
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.theory.optima import Optima
from testbed.theory.optimum import witness
from testbed.theory.vectors import CodingVectors


class _FirstSignal:
    """Notes the first tick at which one lane is not zero."""

    def __init__(self, kernel: Kernel, lane: int) -> None:
        self._kernel, self._lane = kernel, lane
        self.tick: int | None = None

    def hear(self, tick: int, frames: Frames) -> None:
        if self.tick is None and self._kernel.unpack(frames, self._lane + 1)[:, -1].any():
            self.tick = tick


async def run_witnesses(
    scenario: Scenario, analysis: Optima, vectors: CodingVectors
) -> dict[str, bool]:
    """For each decodable sink, whether its witness stayed hidden for exactly its optimal delay."""
    delays = {n: s.optimal_delay for n, s in analysis.sinks.items() if s.optimal_delay is not None}
    if not delays:
        return {}
    ring, ticks = code_of(scenario).ring, max(delays.values()) + 1
    kernel = kernel_for(ring)
    messages = [
        witness(ring, vectors.series(inputs_of(scenario)[sink], delay + 1), delay)
        for sink, delay in delays.items()
    ]
    digits = np.array([[ring.digits(x, ticks) for x in message] for message in messages])
    by_tick = (kernel.dump(kernel.to_rows(table)) for table in digits.transpose(2, 1, 0).tolist())
    listeners = {sink: _FirstSignal(kernel, lane) for lane, sink in enumerate(delays)}
    subnetwork = Subnetwork(
        code_wires(scenario), inputs_of(scenario), bytes(kernel.frame_bytes(len(delays))), window=8
    )
    await run_nodes(code_nodes(scenario, subnetwork, by_tick.__next__, listeners), ticks)
    return {
        sink: bool(digits[lane, :, 0].any()) and listeners[sink].tick == delay
        for lane, (sink, delay) in enumerate(delays.items())
    }
