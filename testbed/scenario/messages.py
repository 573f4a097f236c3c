"""Messages that a user wrote down: ω digits for each tick."""

import os
import re
from itertools import takewhile
from numbers import Integral
from typing import Any

from testbed.algebra.rings import Ring
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, listed, located, note, quoted
from testbed.support.paths import user_path
from testbed.support.reading import read_text
from testbed.support.units import split_quantity

_NUMBER = re.compile(r"[+−-]?\d")
_TICK_NAMES = ("tick", "ticks", "t", "time")


def load_messages(path: str | os.PathLike[str], ring: Ring, rate: int) -> list[list[int]]:
    """Read a JSON list, or a table with a row for each tick, as a spreadsheet saves it."""
    with located(path):
        text = read_text(user_path(path))
        is_json = re.search(r"^[ \t]*+[\[{]", text, re.MULTILINE)
        written = parse_json(text) if is_json else _read_table(text, rate, str(path))
        return check_messages(written, ring, rate)


def _read_table(text: str, rate: int, origin: str) -> list[list[int]]:
    last_line = text.rstrip().rpartition("\n")[2]
    rows = parse_rows(text, next((mark for mark in ";\t," if mark in last_line), " "))
    # Rows above the first number are titles and headers.
    above = list(takewhile(lambda row: not any(map(_NUMBER.match, row[1])), rows))
    headers = ([cell.lower().replace("_", "") for cell in cells] for _, cells in reversed(above))
    streams = [f"m{k}" for k in range(rate)]
    width = len(rows[-1][1]) if rows else 0
    names = next((names for names in headers if _is_header(names, streams, width)), [])
    tick_at = next((names.index(name) for name in _TICK_NAMES if name in names), None)
    named = [names.index(stream) for stream in streams] if set(streams) <= set(names) else None
    if named and (unread := [n for k, n in enumerate(names) if n and k not in (*named, tick_at)]):
        note(f"{origin}: the rate is {rate}, and what is under {listed(unread)} is not read")
    messages, ticks = [], []
    for line, cells in rows[len(above) :]:
        with located(f"line {line}"):
            cells += [""] * (len(names) - len(cells))
            columns = named or [k for k in range(len(cells)) if k != tick_at]
            messages.append([_whole_number(cells[k]) for k in columns])
            if tick_at is not None:
                ticks.append((_whole_number(cells[tick_at]), line))
    return _in_order(messages, ticks, origin) if ticks else messages


def _is_header(names: list[str], streams: list[str], width: int) -> bool:
    has_ticks = len(names) == width and any(name in names for name in _TICK_NAMES)
    return has_ticks or set(streams) <= set(names)


def _in_order(
    messages: list[list[int]], ticks: list[tuple[int, int]], origin: str
) -> list[list[int]]:
    """`ticks` has the tick that each message states, and its line."""
    order = sorted(range(len(ticks)), key=ticks.__getitem__)
    first = 1 if ticks[order[0]][0] == 1 else 0
    for due, row in enumerate(order, first):
        tick, line = ticks[row]
        if tick != due:
            raise InputError(
                f"line {line}: has tick {tick} where tick {due} is due; give one row for every "
                "tick, with zeros where there is nothing to send"
            )
    if first:
        note(f"{origin}: its ticks count from 1 and ours from 0, so its tick 1 is sent at tick 0")
    return [messages[row] for row in order]


def _whole_number(cell: str) -> int:
    number, unit = split_quantity(cell)
    if unit or number.denominator != 1:
        raise InputError(f"{quoted(cell)} is not an integer")
    return int(number)


def check_messages(written: Any, ring: Ring, rate: int) -> list[list[int]]:
    ticks = as_list(written.tolist() if hasattr(written, "tolist") else written, "the messages")
    if not ticks:
        raise InputError("there are no messages")
    for tick, message in enumerate(ticks):
        if not isinstance(message, list | tuple) or len(message) != rate:
            raise InputError(
                f"tick {tick}: expected a list of {rate} digits, as the rate is {rate}"
            )
        for digit in message:
            is_integer = isinstance(digit, Integral) and not isinstance(digit, bool)
            is_integer |= isinstance(digit, float) and digit.is_integer() and abs(digit) < 2**53
            if not is_integer or not ring.is_digit(int(digit)):
                known = ring.representatives
                digits = ", ".join(map(str, known[:10])) if known else f"0 to {ring.size - 1}"
                raise InputError(
                    f"tick {tick}: {quoted(digit)} is not a digit of {ring.name} ({digits})"
                )
    return [list(map(int, message)) for message in ticks]
