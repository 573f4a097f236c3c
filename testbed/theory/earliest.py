"""The earliest tick at which each message can be decoded, given which frames were lost.

This generalises the witness. A *ghost* is a sequence of messages that the sink cannot yet tell from
all zeros. The ghosts kept are a basis of those, and a symbol is determined once no ghost holds it.
No two of them first show in the same frame, so each frame rules out one at most.

The sink works the other way round, on equations; the two share no elimination.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import numpy as np

from testbed.algebra.field import Sparse, field_for
from testbed.algebra.kernels import Array, kernel_for
from testbed.scenario.code import Code
from testbed.scenario.erasures import LostTicks
from testbed.scenario.schedule import Schedule
from testbed.theory.responses import Responses

DelayRuns: TypeAlias = list[tuple[int, int | None]]

_NEVER = 2**62
_MOST_TICKS_AT_ONCE = 512
_DIGITS_AT_ONCE = 2**21


@dataclass(slots=True)
class _Ghost:
    symbols: Sparse
    shows: Sparse
    """What it adds to each frame that is yet to come. Frames are numbered in order of arrival."""
    last_frame: int


class _Sink:
    def __init__(self, code: Code, inputs: int, deadline: int, schedule: Schedule) -> None:
        self._field, self._rate = field_for(code.ring), code.rate
        self._inputs, self._deadline, self._schedule = inputs, deadline, schedule
        self._first_showing_in: dict[int, _Ghost] = {}
        self._hidden_until: dict[int, int] = {}
        """For the message of each tick, when the last ghost that held part of it was removed."""
        self._unsettled = 0
        self.runs: DelayRuns = []

    def advance(self, ticks: range, responses: Array) -> None:
        rate, inputs, waiting = self._rate, self._inputs, self._first_showing_in
        responses = responses.reshape(len(responses), responses[0].size)
        lanes, places = responses.nonzero()
        values, frames = responses[lanes, places], places + (lanes // rate + ticks.start) * inputs
        ends = np.bincount(lanes, minlength=len(responses)).cumsum().tolist()
        starts = [0, *ends]
        for tick in ticks:
            for symbol in range(0 if self._schedule.is_rest(tick) else rate):
                lane = (tick - ticks.start) * rate + symbol
                own = slice(starts[lane], ends[lane])
                shows = dict(zip(frames[own].tolist(), values[own].tolist(), strict=True))
                self._keep(_Ghost({tick * rate + symbol: 1}, shows, max(shows, default=0)), tick)
            for frame in range(tick * inputs, (tick + 1) * inputs):
                if ruled_out := waiting.pop(frame, None):
                    self._hide(ruled_out, tick)

    def _hide(self, ghost: _Ghost, until: int) -> None:
        for symbol in ghost.symbols:
            if (tick := symbol // self._rate) >= self._unsettled:
                self._hidden_until[tick] = max(until, self._hidden_until.get(tick, 0))

    def _keep(self, ghost: _Ghost, tick: int) -> None:
        field, waiting = self._field, self._first_showing_in
        in_time = (tick - self._deadline) * self._rate
        while ghost.shows:
            frame = min(ghost.shows)
            if (other := waiting.setdefault(frame, ghost)) is ghost:
                return
            # Taking the one that fades first from the other lengthens none, which bounds the work.
            if ghost.last_frame < other.last_frame:
                waiting[frame], ghost, other = ghost, other, ghost
            factor = field.multiply(ghost.shows[frame], field.inverse(other.shows[frame]))
            field.subtract_multiple(ghost.shows, factor, other.shows)
            # Older symbols are past their deadline whatever happens.
            recent = {symbol: k for symbol, k in other.symbols.items() if symbol >= in_time}
            field.subtract_multiple(ghost.symbols, factor, recent)
        self._hide(ghost, _NEVER)

    def settle(self, before: int, hidden_until: int) -> None:
        """Give the messages before this tick their delays. Ghosts that are left hide theirs."""
        for ghost in self._first_showing_in.values():
            self._hide(ghost, hidden_until)
        for tick in range(self._unsettled, before):
            if not self._schedule.is_rest(tick):
                took = self._hidden_until.pop(tick) - tick
                delay = took if took <= self._deadline else None
                is_same = self.runs and self.runs[-1][1] == delay
                self.runs.append((1 + (self.runs.pop()[0] if is_same else 0), delay))
        self._unsettled = max(self._unsettled, before)


def earliest_delays(
    code: Code,
    sinks: Sequence[Sequence[int]],
    lost: Mapping[int, LostTicks],
    *,
    ticks: int,
    deadline: int,
    schedule: Schedule,
) -> list[DelayRuns]:
    """For each sink's inputs, the delay of every message of the first `ticks` ticks.

    It is None for a message that is not determined within the deadline and within those ticks.
    """
    reached = code.upstream(edge for inputs in sinks for edge in inputs)
    sinks = [[edge for edge in inputs if edge in reached] for inputs in sinks]
    wanted = [edge for inputs in sinks for edge in inputs]
    if not wanted:
        return [[(schedule.messages_before(ticks), None)] for _ in sinks]
    responses = Responses(code, wanted, lost)
    followed = [_Sink(code, len(inputs), deadline, schedule) for inputs in sinks]
    # Until it has been seen to end, a response may be as long as the run.
    start, response_length = 0, ticks * len(wanted)
    while start < ticks:
        fitting = _DIGITS_AT_ONCE // (code.rate * (responses.slots + response_length))
        part = range(start, min(ticks, start + max(1, min(_MOST_TICKS_AT_ONCE, fitting))))
        rows = np.array(list(islice(responses.of_ticks(part), ticks - start)))
        found = kernel_for(code.ring).to_digits(rows, len(part) * code.rate).transpose(2, 0, 1)
        first = 0
        for sink, inputs in zip(followed, sinks, strict=True):
            sink.advance(part, found[:, :, first : first + len(inputs)])
            sink.settle(part.stop - deadline, hidden_until=part.stop)
            first += len(inputs)
        start, response_length = part.stop, found[0].size
    for sink in followed:
        sink.settle(ticks, hidden_until=_NEVER)
    return [sink.runs for sink in followed]
