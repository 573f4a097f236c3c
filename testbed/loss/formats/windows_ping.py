"""ping on Windows, which numbers nothing, and prints one line for each probe.

So a line that is not understood would shift all later records, and it is refused.
"""

import re
from collections.abc import Iterator

import numpy as np

from testbed.loss.formats.ping import SEVERAL_RUNS
from testbed.loss.trace import MOST_RECORDS, Fates
from testbed.support import limits
from testbed.support.errors import InputError, note

# The last form is a reply in any language, so that one in another is refused as such.
_START = re.compile(
    r"Pinging \S|Reply from \S|Request timed out|TTL=[0-9]|: \w++[=<][0-9]++ ?ms *+\n"
)
_SENT = re.compile(r"Packets: Sent = ([0-9]{1,18})")
_ARRIVED, _LOST, _HEADER, _SUMMARY, _NOTHING, _UNKNOWN = b"01hs ?"
_KINDS = (
    (_ARRIVED, re.compile(r"Reply from \S+ .{0,40}time[=<]")),
    # Windows counts a router's "unreachable" as received, although the probe did not get there.
    (
        _LOST,
        re.compile(
            r"Request timed out|unreachable|expired|General failure|transmit failed|"
            r"Hardware error|No resources|needs to be fragmented"
        ),
    ),
    (_HEADER, re.compile(r"Pinging .{1,600} bytes of data")),
    (_SUMMARY, _SENT),
    (_NOTHING, re.compile(r"^\s*+$|Ping statistics|Approximate round|Minimum =|Control-|\^C")),
)


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def read(parts: Iterator[str], origin: str) -> Fates:
    kinds, sent = bytearray(), 0
    for text in parts:
        lines = text.removesuffix("\n").split("\n")
        kind_of = {line: _kind(line) for line in set(lines)}
        kinds.extend(map(kind_of.__getitem__, lines))
        # Ctrl-Break prints a summary and goes on, so the last one counts.
        sent = int([sent, *_SENT.findall(text)][-1])
        limits.at_most(len(kinds), MOST_RECORDS, "lines")
    if kinds.count(_HEADER) > 1:
        raise InputError(SEVERAL_RUNS)
    # What comes before the header and after the summary is the shell's.
    start, summary = kinds.find(_HEADER) + 1, kinds.rfind(_SUMMARY)
    is_whole = summary >= 0 and not _probes(kinds[summary:])
    if (unknown := kinds.find(_UNKNOWN, start, summary if is_whole else None)) >= 0:
        raise InputError(
            f"line {unknown + 1}: this is neither a reply nor a loss; Windows' ping is read only "
            "in English"
        )
    probes = _probes(kinds)
    if not is_whole:
        note(f"{origin}: it ends with no summary, so nothing shows that it is whole")
    elif len(probes) != sent:
        raise InputError(f"its summary counts {sent:,} probes, but its lines show {len(probes):,}")
    fates: Fates = np.frombuffer(probes, np.uint8) == _LOST
    return fates


def _kind(line: str) -> int:
    return next((kind for kind, pattern in _KINDS if pattern.search(line)), _UNKNOWN)


def _probes(kinds: bytearray) -> bytearray:
    return kinds.translate(None, bytes([_HEADER, _SUMMARY, _NOTHING, _UNKNOWN]))
