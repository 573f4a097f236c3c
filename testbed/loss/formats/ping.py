"""ping on Linux, macOS, the BSDs and BusyBox, where each reply has its probe's number.

A probe is lost unless some line is a reply to it, however late. The summary tells how many probes
followed the last reply, and it must agree with the lines.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from testbed.loss.formats.numbering import WRAP
from testbed.loss.trace import MOST_RECORDS, Fates
from testbed.support import limits
from testbed.support.errors import InputError, note

SEVERAL_RUNS = "it holds several runs of ping; keep one in each file"

_REPLY = r" (?:ident=[0-9]++ )?(?:ttl|hlim|time)="
# It begins within "seq" or "req", because a search for fixed letters is much faster.
_PROBE = re.compile(rf"eq(?:=|(?<=_seq) )([0-9]{{1,18}})(?:(?={_REPLY}(?!.*BAD CHECK))( ))?")
_HEADER = re.compile(r"PING(?<!\wPING)6?+[ (][^\n)]{0,600}+\)")
_SUMMARY = re.compile(r"\b([0-9]{1,18}) packets transmitted, ([0-9]{1,18}) (packets )?received")
_START = re.compile(rf"{_HEADER.pattern}|[sr]eq=[0-9]++{_REPLY}| for icmp_seq|packets transmitted")
_COUNTS_FROM_0 = re.compile(r": seq=|Request timeout for|PING6\(")
_COUNTS_FROM_1 = re.compile(r"[0-9]\([0-9]++\) |\) [0-9]++ data bytes|no answer yet|icmp_req=")
# A step back by more than this is no late reply, but a step forward past the wrap.
_LONGEST_STEP = 8192


class _Summary(NamedTuple):
    sent: int
    received: int
    says_packets_received: bool
    """Linux says only "received"."""


@dataclass
class _Log:
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    """Of every line that names a probe."""
    is_reply: bytearray = field(default_factory=bytearray)
    duplicates: int = 0
    headers: int = 0
    summaries: list[_Summary] = field(default_factory=list)

    def add(self, text: str) -> None:
        whole_lines, _, last = text.rpartition("\n")
        is_cut_reply = "bytes from" in last and not re.search(_REPLY, last)
        probes = _PROBE.findall(whole_lines if is_cut_reply else text)
        self.numbers.extend([int(number) for number, _ in probes])
        self.is_reply.extend([len(mark) for _, mark in probes])
        self.duplicates += text.count("(DUP")
        self.headers += len(_HEADER.findall(text))
        if "transmitted" in text:
            for sent, received, wording in _SUMMARY.findall(text):
                self.summaries.append(_Summary(int(sent), int(received), bool(wording)))
        if max(self.headers, len(self.summaries)) > 1:
            raise InputError(SEVERAL_RUNS)
        limits.at_most(len(self.numbers), MOST_RECORDS, "lines about probes")


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def read(parts: Iterator[str], origin: str) -> Fates:
    log, opening = _Log(), next(parts)
    log.add(opening)
    for text in parts:
        log.add(text)
    if not log.summaries and not any(log.is_reply):
        raise InputError("this ping log has neither a reply nor a summary")
    numbers = _unwrapped(log)
    numbers -= _first_number(log, numbers, opening, origin)
    named = int(numbers.max(initial=-1)) + 1
    sent = log.summaries[0].sent if log.summaries else named
    limits.at_most(sent, MOST_RECORDS, "records")
    if named > sent or numbers.min(initial=0) < 0:
        raise InputError(f"its sequence numbers do not fit into one run of {sent:,} probes")
    fates = np.ones(sent, np.bool_)
    fates[numbers[np.frombuffer(log.is_reply, np.bool_)]] = False
    answered = sent - int(np.count_nonzero(fates))
    if log.is_reply.count(1) - log.duplicates > answered:
        raise InputError("some replies repeat without the mark (DUP!); give one run, to one host")
    if not log.summaries:
        note(f"{origin}: it has no summary, so probes after the last that it names are left out")
    elif answered != (received := log.summaries[0].received):
        raise InputError(
            f"its summary counts {received:,} replies, but its lines show {answered:,}; give "
            "the whole output of ping, run without -q or -f"
        )
    elif answered and sent - named >= WRAP:
        raise InputError(f"{WRAP:,} probes in a row were lost, and it does not show when; use -O")
    return fates


def _unwrapped(log: _Log) -> NDArray[np.int64]:
    numbers = np.frombuffer(log.numbers, np.int64)
    steps = np.diff(numbers)
    steps += _LONGEST_STEP
    steps %= WRAP
    steps -= _LONGEST_STEP
    if not log.summaries and steps.max(initial=0) > _LONGEST_STEP:
        raise InputError("its sequence numbers jump, and it has no summary to tell what that means")
    numbers[1:] = steps
    return np.cumsum(numbers, out=numbers)


def _first_number(log: _Log, numbers: NDArray[np.int64], opening: str, origin: str) -> int:
    """Linux counts from 1 and the others from 0, which matters if the first probe was lost."""
    least = int(numbers.min()) if len(numbers) else 0
    if least == 0:
        return 0
    if log.headers or log.summaries:
        if _COUNTS_FROM_0.search(opening):
            return 0
        if _COUNTS_FROM_1.search(opening):
            return 1
    if log.summaries:
        return 0 if log.summaries[0].says_packets_received else 1
    first = 1 if log.headers else least
    note(f"{origin}: it does not show which probe was the first, so it is read from number {first}")
    return first
