"""How `adaptive` chooses what to send on one edge, for one stream.

A symbol that the far end's `held` has no key for is a *hole*. A mix that arrives fills the newest
hole that it covers. So the sender plays its unanswered packets against many drawn patterns of loss,
and sees how likely it is that a hole is left. Each pattern is one bit of an integer.
"""

from bisect import insort
from collections import deque
from random import Random

from testbed.protocols.builtin.parts import MOST_MIXED, Report, lacks
from testbed.protocols.node import Node
from testbed.scenario.model import Edge

_PATTERNS = 512
_ALL = (1 << _PATTERNS) - 1
_WORTH_AN_IDLE_TICK = 0.01
_KEPT_PER_PACKET = 0.998


class Channel:
    """What the replies have told of one edge. Its loss is a mean over about 500 packets."""

    def __init__(self, random: Random, deadline: int) -> None:
        self.round_trip: int | None = None
        self._random = random
        self._unanswered: deque[int] = deque(maxlen=2 * deadline + 1)
        self._sent = self._answered = self._heard = 0
        # Until it knows better, it supposes 5%.
        self._tried, self._lost = 20.0, 1.0

    def hear(self, heard: int, tick: int) -> None:
        """The far end had got `heard` packets in all."""
        if self.round_trip is None:
            return
        while self._unanswered and self._unanswered[0] + self.round_trip <= tick:
            self._unanswered.popleft()
        tried = self._sent - len(self._unanswered) - self._answered
        kept = _KEPT_PER_PACKET**tried
        self._tried = self._tried * kept + tried
        self._lost = self._lost * kept + tried - (heard - self._heard)
        self._answered, self._heard = self._answered + tried, heard

    def send(self, tick: int) -> int:
        """The patterns in which this tick's packet arrives."""
        self._sent += 1
        self._unanswered.append(tick)
        share, lost = min(int(1024 * self._lost / self._tried), 1023), 0
        # Each binary digit of the share, from the last, halves the chance or its complement.
        for digit in range(10):
            coins = self._random.getrandbits(_PATTERNS)
            lost = lost | coins if share >> digit & 1 else lost & coins
        return _ALL ^ lost


class Forecast:
    """A symbol is *new* until it is sent, and then *open* until it is acknowledged or given up."""

    def __init__(self, node: Node, edge: Edge) -> None:
        self.report: Report = (0, b"")
        self._rate, self._patience = node.rate, node.deadline - edge.delay
        self._is_spare, self._has_tiny_field = edge.name not in node.streams, node.field.size <= 3
        self._short_backlog, self._most_open = 2 * edge.delay, 512 + 8 * edge.delay
        self._new = deque[tuple[int, int]]()
        self._open: dict[int, int] = {}
        """These two have each symbol with the tick at which it came."""
        self._holes: dict[int, int] = {}
        """By open symbol, the patterns in which it is a hole."""
        self._unanswered: deque[tuple[int, list[int], int]] = deque(maxlen=2 * self._most_open)
        self._next_replay = self._caught_up_at = 0
        self._dropped_at = -self._patience

    def add(self, symbol: int, tick: int) -> None:
        insort(self._new, (symbol, tick))

    def hear(self, report: Report, tick: int, round_trip: int | None) -> None:
        self.report = report
        if round_trip is None or tick < self._next_replay:
            return
        # A replay costs more on a long edge, where a few ticks matter less.
        self._next_replay = tick + round_trip // 16
        while self._unanswered and self._unanswered[0][0] + round_trip <= tick:
            self._unanswered.popleft()
        self._open = {s: came for s, came in self._open.items() if lacks(report, s // self._rate)}
        self._holes = dict.fromkeys(self._open, _ALL)
        for _, symbols, arrives in self._unanswered:
            self._fill(symbols, arrives)

    def choose(self, tick: int) -> list[int]:
        """The symbols to mix. A repair holds up n new ones if its chance of use is n/(n+1)."""
        self._give_up(tick)
        new, likely, count = self._new if len(self._open) < self._most_open else (), 0, 0
        # A spare path that falls behind skips ahead, and so shares the work with the route.
        skips_ahead = self._is_spare and len(new) > self._short_backlog
        next_new = [new[-1 if skips_ahead else 0][0]] if new else []
        older = sorted(s for s in self._holes if not new or s < next_new[0])[:MOST_MIXED]
        # To mix more than adds to the chance would only fill a newer hole in place of an older.
        for place, symbol in enumerate(older, 1):
            if self._holes[symbol] & ~likely:
                likely, count = likely | self._holes[symbol], place
        needed = len(new) / (len(new) + 1) if new else _WORTH_AN_IDLE_TICK
        if likely.bit_count() < needed * _PATTERNS:
            return next_new
        if self._has_tiny_field:
            # Mixes over the same holes are then often dependent, so a likely hole goes alone.
            for symbol in older:
                if 2 * self._holes[symbol].bit_count() > _PATTERNS:
                    return [symbol]
        return older[:count]

    def send(self, symbols: list[int], arrives: int, tick: int) -> None:
        """Record that what `choose` gave was sent."""
        if symbols[0] not in self._open:
            is_oldest = self._new[0][0] == symbols[0]
            symbol, came = self._new.popleft() if is_oldest else self._new.pop()
            self._open[symbol], self._holes[symbol] = came, _ALL
        self._unanswered.append((tick, symbols, arrives))
        self._fill(symbols, arrives)

    def _give_up(self, tick: int) -> None:
        while self._open:
            symbol, came = next(iter(self._open.items()))
            # Too many open symbols hold up the new ones, unless no reply has ever come.
            waits_in_vain = len(self._open) >= self._most_open and not self._next_replay
            if tick - came <= self._patience and not waits_in_vain:
                break
            del self._open[symbol], self._holes[symbol]
        if not self._new:
            self._caught_up_at = tick
        longest_wait = self._longest_wait(tick)
        while self._new:
            symbol, came = self._new[0]
            if lacks(self.report, symbol // self._rate):
                if tick - came <= longest_wait:
                    break
                self._dropped_at = tick
            self._new.popleft()

    def _longest_wait(self, tick: int) -> float:
        """Above capacity, a long backlog would make every message late. So it is kept short."""
        if tick - self._dropped_at < self._patience:
            return self._patience / 8
        is_standing = tick - self._caught_up_at > 4 * self._patience
        return self._patience * 3 / 4 if is_standing else self._patience

    def _fill(self, symbols: list[int], arrives: int) -> None:
        holes = self._holes
        for symbol in reversed(symbols):
            if filled := holes.get(symbol, 0) & arrives:
                holes[symbol] ^= filled
                arrives ^= filled
