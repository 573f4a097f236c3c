"""The earliest tick at which each message can be decoded, given which frames were lost.

This generalises the witness. A *ghost* is a sequence of messages that the sink cannot yet tell from
all zeros. The ghosts kept are a basis of those, and a symbol is determined once no ghost holds it.
No two of them first show in the same frame, so each frame rules out one at most.

Ghosts keep only the symbols whose fate is open. Past capacity ghosts keep arising that never show,
and close the fate of all that they hold, so a tick costs the same however long the deadline is.

The sink works the other way round, on equations; the two share no elimination.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice, pairwise

import numpy as np

from testbed.algebra.field import Sparse, field_for
from testbed.algebra.kernels import Array, kernel_for
from testbed.scenario.code import Code
from testbed.scenario.erasures import LostTicks
from testbed.scenario.schedule import Schedule
from testbed.theory.delay_checks import DelayCheck, DelayLog
from testbed.theory.responses import Responses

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
    def __init__(
        self, code: Code, inputs: int, messages: int, deadline: int, schedule: Schedule
    ) -> None:
        self._field, self._rate, self.inputs = field_for(code.ring), code.rate, inputs
        self._messages, self._deadline, self._schedule = messages, deadline, schedule
        self._first_showing_in: dict[int, _Ghost] = {}
        self._hidden_until: dict[int, int] = {}
        """For the message of each tick, when the last ghost that held part of it was removed."""
        self.log = DelayLog()

    @property
    def is_done(self) -> bool:
        return self.log.messages == self._messages

    def follow(self, ticks: range, responses: Array) -> Iterator[None]:
        """Entry [s, lag, e] is what symbol s of these ticks adds to input e. A step is a tick."""
        rate, inputs, waiting = self._rate, self.inputs, self._first_showing_in
        responses = responses.reshape(len(responses), responses[0].size)
        lanes, places = responses.nonzero()
        values, frames = responses[lanes, places], places + (lanes // rate + ticks.start) * inputs
        starts = [0, *np.bincount(lanes, minlength=len(responses)).cumsum().tolist()]
        for tick in ticks:
            # The zeros after the last message are unknown to the sink, but nobody waits for them.
            is_awaited = self._schedule.messages_before(tick) < self._messages
            for symbol in range(0 if self._schedule.is_rest(tick) else rate):
                lane = (tick - ticks.start) * rate + symbol
                own = slice(starts[lane], starts[lane + 1])
                shows = dict(zip(frames[own].tolist(), values[own].tolist(), strict=True))
                ghost = _Ghost({}, shows, max(shows, default=0))
                if is_awaited:
                    ghost.symbols[tick * rate + symbol] = 1
                    self._hidden_until.setdefault(tick, tick)
                self._keep(ghost, tick)
            for frame in range(tick * inputs, (tick + 1) * inputs):
                if ruled_out := waiting.pop(frame, None):
                    self._hide(ruled_out, tick)
            yield

    def _hide(self, ghost: _Ghost, until: int) -> None:
        for symbol in ghost.symbols:
            if self._hidden_until.get(symbol // self._rate, _NEVER) < until:
                self._hidden_until[symbol // self._rate] = until

    def _keep(self, ghost: _Ghost, tick: int) -> None:
        field, waiting = self._field, self._first_showing_in
        while ghost.shows:
            frame = min(ghost.shows)
            if (other := waiting.setdefault(frame, ghost)) is ghost:
                return
            # Taking the one that fades first from the other lengthens none, which bounds the work.
            if ghost.last_frame < other.last_frame:
                waiting[frame], ghost, other = ghost, other, ghost
            factor = field.multiply(ghost.shows[frame], field.inverse(other.shows[frame]))
            field.subtract_multiple(ghost.shows, factor, other.shows)
            field.subtract_multiple(ghost.symbols, factor, self._still_open(other.symbols, tick))
        self._hide(ghost, _NEVER)

    def _still_open(self, symbols: Sparse, tick: int) -> Sparse:
        rate, hidden_until, oldest = self._rate, self._hidden_until, tick - self._deadline
        return {
            symbol: factor
            for symbol, factor in symbols.items()
            if symbol // rate >= oldest and hidden_until.get(symbol // rate, _NEVER) < _NEVER
        }

    def settle(self, now: int, is_last: bool) -> None:
        """Give their delays to the messages before `now`, up to the first whose fate is open."""
        for ghost in self._first_showing_in.values():
            self._hide(ghost, _NEVER if is_last else now)
        while not self.is_done and (tick := self._schedule.tick_of(self.log.messages)) < now:
            took = self._hidden_until[tick] - tick
            if tick + took == now and took <= self._deadline:
                break
            self.log.add(took if took <= self._deadline else None)
            del self._hidden_until[tick]


def earliest_delays(
    code: Code,
    sinks: Sequence[Sequence[int]],
    lost: Mapping[int, LostTicks],
    *,
    messages: int,
    ticks: int,
    deadline: int,
    schedule: Schedule,
) -> DelayCheck:
    """For each sink's inputs, the delay of each of the `messages` that is due within `ticks`.

    It is None for a message that is not determined within the deadline and within those ticks.
    """
    messages = min(messages, schedule.messages_before(ticks))
    responses = Responses(code, list(chain(*sinks)), lost)
    reached = set(responses.wanted)
    followed = [
        _Sink(code, len(reached.intersection(inputs)), messages, deadline, schedule)
        for inputs in sinks
    ]
    steps = _steps(code, responses, followed, ticks)
    return DelayCheck("messages checked", messages, [sink.log for sink in followed], steps)


def _steps(code: Code, responses: Responses, sinks: list[_Sink], ticks: int) -> Iterator[object]:
    ends = list(pairwise(accumulate((sink.inputs for sink in sinks), initial=0)))
    # Until it has been seen to end, a response may be as long as the run.
    start, response_length = 0, ticks * len(responses.wanted)
    while not all(sink.is_done for sink in sinks):
        fitting = _DIGITS_AT_ONCE // (code.rate * (responses.slots + response_length))
        part = range(start, min(ticks, start + max(1, min(_MOST_TICKS_AT_ONCE, fitting))))
        rows = []
        for row in islice(responses.of_ticks(part), ticks - start):
            rows.append(row)
            yield None
        lanes = len(part) * code.rate
        found = kernel_for(code.ring).to_digits(np.array(rows), lanes).transpose(2, 0, 1)
        following = [
            sink.follow(part, found[:, :, first:end])
            for sink, (first, end) in zip(sinks, ends, strict=True)
            if not sink.is_done
        ]
        yield from zip(*following, strict=True)
        for sink in sinks:
            sink.settle(part.stop, is_last=part.stop == ticks)
        start, response_length = part.stop, found[0].size
