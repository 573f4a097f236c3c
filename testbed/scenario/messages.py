"""Messages that a user wrote down: ω digits for each tick."""

import os
import re
from numbers import Integral
from pathlib import Path
from typing import Any

from testbed.algebra.rings import Ring
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, located, quoted
from testbed.support.reading import read_text

_WHOLE = re.compile(r"([+-]?[0-9]{1,19})(?:[.,]0{1,2})?")


def load_messages(path: str | os.PathLike[str], ring: Ring, rate: int) -> list[list[int]]:
    """Read a JSON list, or a table with a row for each tick, as a spreadsheet saves it."""
    with located(path):
        text = read_text(Path(path))
        is_json = re.search(r"^\s*[\[{]", text, re.MULTILINE)
        return check_messages(parse_json(text) if is_json else _read_table(text), ring, rate)


def _read_table(text: str) -> list[list[int]]:
    last_line = text.rstrip().rpartition("\n")[2]
    separator = next((mark for mark in ";\t," if mark in last_line), " ")
    messages: list[list[int]] = []
    for line, cells in parse_rows(text, separator):
        numbers = [_WHOLE.fullmatch(cell.replace("−", "-")) for cell in cells]
        if all(numbers):
            messages.append([int(number[1]) for number in numbers if number])
        elif messages or numbers[0]:
            raise InputError(f"line {line}: {quoted(cells[numbers.index(None)])} is not an integer")
    return messages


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
            if not is_integer or not ring.is_digit(int(digit)):
                known = ring.representatives
                digits = ", ".join(map(str, known[:10])) if known else f"0 to {ring.size - 1}"
                raise InputError(
                    f"tick {tick}: {quoted(digit)} is not a digit of {ring.name} ({digits})"
                )
    return [list(map(int, message)) for message in ticks]
