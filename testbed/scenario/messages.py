"""Messages that a user wrote down: ω digits for each tick."""

import os
import re
from numbers import Integral
from typing import Any

from testbed.algebra.rings import Ring
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, located, quoted
from testbed.support.paths import user_path
from testbed.support.reading import read_text
from testbed.support.units import split_quantity


def load_messages(path: str | os.PathLike[str], ring: Ring, rate: int) -> list[list[int]]:
    """Read a JSON list, or a table with a row for each tick, as a spreadsheet saves it."""
    with located(path):
        text = read_text(user_path(path))
        is_json = re.search(r"^[ \t]*+[\[{]", text, re.MULTILINE)
        return check_messages(parse_json(text) if is_json else _read_table(text, rate), ring, rate)


def _read_table(text: str, rate: int) -> list[list[object]]:
    last_line = text.rstrip().rpartition("\n")[2]
    separator = next((mark for mark in ";\t," if mark in last_line), " ")
    streams, columns = [f"m{k}" for k in range(rate)], None
    messages: list[list[object]] = []
    for line, cells in parse_rows(text, separator):
        names = [cell.lower().replace("_", "") for cell in cells]
        if not messages and set(streams) <= set(names):
            columns = [names.index(stream) for stream in streams]
        # Rows above the first number are titles and headers.
        elif messages or any(re.match(r"[+−-]?\d", cell) for cell in cells):
            with located(f"line {line}"):
                picked = (
                    cells
                    if columns is None
                    else [cells[k] if k < len(cells) else "" for k in columns]
                )
                messages.append(list(map(_whole_number, picked)))
    return messages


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
