"""Which ticks carry a message. At a load of K/N, message k is due at tick ⌊k·N/K⌋."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, slots=True)
class Schedule:
    messages: int = 1
    ticks: int = 1
    """So many messages are due in so many ticks. The other ticks are rests."""

    @classmethod
    def resting_every(cls, rest: int | None) -> "Schedule":
        return cls(rest - 1, rest) if rest else cls()

    @property
    def load(self) -> Fraction:
        return Fraction(self.messages, self.ticks)

    def tick_of(self, message: int) -> int:
        return message * self.ticks // self.messages

    def messages_before(self, tick: int) -> int:
        """This is also the number of the message that `tick` carries, if it carries one."""
        return -(-tick * self.messages // self.ticks)

    def is_rest(self, tick: int) -> bool:
        return self.tick_of(self.messages_before(tick)) != tick
