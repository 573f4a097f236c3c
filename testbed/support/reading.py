"""The one place where users' files become text, however they were saved."""

import codecs
import io
import os
import re
from pathlib import Path
from typing import Any, TypeAlias

from testbed.support import limits
from testbed.support.errors import InputError, note

PathName: TypeAlias = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PACKING = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8))|(?P<xz>\xfd7zXZ\x00)"
)
_NOT_TEXT = (
    (_PACKING.pattern, "this file is compressed twice; unpack it"),
    (ZIP_MARK, "this is a zip archive or a workbook; unpack it, or save it as CSV"),
    (rb".{257}ustar[\x00 ]", "this is a tar archive; unpack it, and name one of its files"),
    (rb"\xd0\xcf\x11\xe0", "this is an old or encrypted Office file; save it as .xlsx or CSV"),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", "only gzip, bzip2 and xz are unpacked; unpack it"),
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w-]{1,30})[\"']")
# Read as Windows-1252, other code pages give runs of accents, or signs that names do not hold.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÏÑ-ÜßÀ-ïñ-üœšžŠŽ‘’“”–—…€°µ·×«»\xa0²³]|(?<![zZdD)0-9])[²³]"
)


def read_text(path: Path, most_bytes: int = limits.FILE_BYTES) -> str:
    """The file's text, with `\\n` line ends. The caller puts the file's name on errors."""
    return decode_text(read_bytes(path, most_bytes), str(path))


def read_bytes(path: Path, most_bytes: int = limits.FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is compressed."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise InputError(f"the file is larger than the limit of {most_bytes // 2**20} MiB")
    return unpack(data, most_bytes)


def unpack(data: bytes, most_bytes: int = limits.FILE_BYTES) -> bytes:
    packing = _PACKING.match(data)
    if not packing:
        return data
    import bz2
    import gzip
    import lzma
    import zlib

    kind = str(packing.lastgroup)
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    try:
        with openers[kind](io.BytesIO(data)) as file:
            content: bytes = file.read(most_bytes + 1)
    except (OSError, EOFError, MemoryError, zlib.error, lzma.LZMAError):
        raise InputError(f"this {kind} file is damaged or cut short") from None
    if len(content) > most_bytes:
        raise InputError(f"unpacked, it is larger than the limit of {most_bytes // 2**20} MiB")
    return content


def plain_stem(path: Path) -> str:
    """`net` for `net.csv`, and for `net.csv.gz` too."""
    return Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.stem


def decode_text(data: bytes, origin: str) -> str:
    for mark, refusal in _NOT_TEXT:
        if re.match(mark, data, re.DOTALL):
            raise InputError(refusal)
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"line {line}: not valid {encoding}; save the file as UTF-8") from None
        text = _decode_code_page(data, line, origin)
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED_ENCODING.match(head)
    if not declared or declared[1].lower().startswith(b"utf"):
        return None
    encoding = declared[1].decode()
    try:
        "".encode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"line 1: unknown encoding {encoding}; save the file as UTF-8") from None
    return encoding


def _decode_code_page(data: bytes, line: int, origin: str) -> str:
    text = data.decode("cp1252", errors="replace")
    doubtful = _NOT_WESTERN.search(text)
    if doubtful:
        line = text.count("\n", 0, doubtful.start()) + 1
        raise InputError(
            f"line {line}: the text is not UTF-8, and its bytes do not tell which code page it "
            "is in; save the file as UTF-8"
        )
    note(f"{origin}: line {line} is not UTF-8, so the file was read as Windows-1252")
    return text
