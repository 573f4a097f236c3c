"""Records that each state their number and their fate. No number may be missing or repeat."""

from array import array

import numpy as np

from testbed.loss.trace import MOST_RECORDS, Fates
from testbed.support import limits
from testbed.support.errors import InputError

WRAP = 2**16
"""Sequence numbers of ICMP and RTP start again from 0 here."""


class NumberedFates:
    def __init__(self) -> None:
        self.numbers, self.lost = array("q"), bytearray()

    def check_size(self) -> None:
        limits.at_most(max(len(self.numbers), len(self.lost)), MOST_RECORDS, "records")

    def in_order(self) -> Fates:
        numbers, fates = np.frombuffer(self.numbers, np.int64), np.frombuffer(self.lost, np.bool_)
        wraps = (numbers[:-1] == WRAP - 1) & (numbers[1:] == 0)
        if np.all((np.diff(numbers) == 1) | wraps):
            return fates
        order = np.argsort(numbers)
        numbers.sort()
        if not (is_next := np.diff(numbers) == 1).all():
            number, following = numbers[is_next.argmin() :][:2]
            if number == following:
                raise InputError(f"two records have the number {number}; give one run of one link")
            raise InputError(
                f"no record has the number {number + 1}, so its fate is unknown; give one for "
                "every packet that was sent"
            )
        return fates[order]
