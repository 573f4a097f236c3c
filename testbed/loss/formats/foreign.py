"""Files that people take for traces, but that do not say which packets were lost."""

import re

from testbed.support.errors import InputError

_NO_FATES = "which does not say which packets were lost"
_BINARY = (
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d|\n\r\r\n.{4}[M\x1a]",
        f"a pcap capture, {_NO_FATES}; make a table of sequence numbers and flags from it",
    ),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a zip archive or a workbook; unpack it, or save it as CSV"),
    (rb".{257}ustar[\x00 ]", "a tar archive; unpack it, and name one of its files"),
    (rb"\x93NUMPY", "a numpy file; load it in Python, and pass the array"),
    (rb"(?:\x00?[\x7f\x81]){8}", "a G.192 pattern of bit errors, not one of lost frames"),
)
_TEXT = (
    (r"\A\s*\Z", "an empty file"),
    (
        r'bits/sec|"bits_per_second"|"test_start"|\A[0-9]{14}[.0-9]*+,(?:[^,\n]*+,){5}[0-9.]++-',
        f"a report of iperf's, with counts for each interval, {_NO_FATES}; use --loss",
    ),
    (
        # Mahimahi's trace for 12 Mbit/s is the single line 1.
        r"\A(?:1\s*+|(?=[01\s]*+[2-9])(?:[0-9]++ *+\n\s*+){2,}+[0-9]*+ *+)\Z",
        f"a list of numbers like Mahimahi's timestamps of a link's capacity, {_NO_FATES}; "
        "the ticks of lost frames go to --erasures",
    ),
    (r'Loss% ++Snt|"mtr"|Mtr_Version', f"a report of mtr's, with counts for each hop, {_NO_FATES}"),
    (r"(?m)^traceroute to |^Tracing route to ", f"the output of traceroute, {_NO_FATES}"),
    (r"(?m)^seq=[0-9]++ rtt=", "what irtt prints; give the JSON that its option -o writes"),
)


def refuse_binary(head: bytes) -> None:
    for pattern, what in _BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"this is {what}")


def refuse_text(head: str) -> None:
    for pattern, what in _TEXT:
        if re.search(pattern, head):
            raise InputError(f"this is {what}")
