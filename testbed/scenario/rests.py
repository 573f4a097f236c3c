"""Which ticks carry a message. With a rest of N, ticks N−1, 2N−1, … carry none."""


def is_rest(tick: int, rest: int | None) -> bool:
    return rest is not None and tick % rest == rest - 1


def tick_of(message: int, rest: int | None) -> int:
    return message + message // (rest - 1) if rest else message


def messages_before(tick: int, rest: int | None) -> int:
    """This is also the number of the message that `tick` carries, if it carries one."""
    return tick - tick // rest if rest else tick
