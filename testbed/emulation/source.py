"""What the source sends."""

import itertools
from collections.abc import Iterator
from operator import add

from testbed.algebra.kernels import Frames
from testbed.coding import payloads
from testbed.coding.pilots import pilot_frames
from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.support.chunks import read_chunks


def payload(plan: Plan, descriptor: int | None) -> Iterator[Frames]:
    """The data lanes of every tick, without end. Each call gives the same ones."""
    settings, shape = plan.settings, plan.shape
    if settings.input and descriptor is not None:
        ticks = payloads.file_payload(shape, read_chunks(descriptor, settings.input.size))
    elif settings.messages:
        ticks = payloads.written_payload(shape, settings.messages)
    else:
        ticks = payloads.random_payload(shape, settings.seed, plan.scenario.source)
    return itertools.chain(itertools.islice(ticks, settings.ticks), itertools.repeat(shape.zero))


class Source:
    def __init__(self, plan: Plan, descriptor: int | None, pacer: Pacer | None) -> None:
        self._pilots = pilot_frames(plan.shape.kernel, plan.scenario.rate)
        self._data = payload(plan, descriptor)
        self._pacer = pacer
        self._tick = 0
        self.lags: list[float] = []
        """The seconds by which each message left after it was due."""

    def emit(self) -> Frames:
        frames = list(map(add, next(self._pilots), next(self._data)))
        if self._pacer:
            self.lags.append(self._pacer.now() - self._pacer.due(self._tick))
        self._tick += 1
        return frames
