"""The one place where text files are decoded."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from .limits import MAX_LINE, at_most

CHUNK = 1 << 22


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1:2] == b"\0" != head[:1]:
        return "utf-16-le"
    if head[:1] == b"\0" != head[1:2]:
        return "utf-16-be"
    return "utf-8-sig"


def chunks(path: Path) -> Iterator[bytes]:
    """The file as UTF-8 with plain newlines, a few megabytes at a time.

    All that carries meaning in our inputs is ASCII. So bytes of a legacy code page, in a title
    for example, are replaced, and fail later only if they stand in a value.
    """
    with path.open("rb") as file:
        encoding = _encoding(file.peek(4)[:4])
        with io.TextIOWrapper(file, encoding, errors="replace") as decoded:
            while chunk := decoded.read(CHUNK):
                yield chunk.encode()


def line_chunks(path: Path) -> Iterator[bytes]:
    """The same, in pieces that end with a newline."""
    rest = b""
    for chunk in chunks(path):
        lines, newline, rest = (rest + chunk).rpartition(b"\n")
        at_most(len(rest), MAX_LINE, "or more bytes in one line")
        if newline:
            yield lines + newline
    if rest:
        yield rest + b"\n"


def read(path: Path, limit: int, what: str) -> str:
    at_most(path.stat().st_size, limit, f"bytes in {what}")
    return b"".join(chunks(path)).decode()


def natural_order(name: str) -> list[tuple[str, int]]:
    """A key for sorting by which q2 comes before q10, and q(-2) before q(-1)."""
    parts = re.findall(r"(.*?)((?:(?<=[( ])-)?\d{1,18}|$)", name, re.DOTALL)
    return [(text, int(number or -1)) for text, number in parts]
