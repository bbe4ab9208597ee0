"""Counts as Python prints them, such as Counter({'01': 2}), rewritten as JSON. Nothing is run."""

from __future__ import annotations

import re
from collections.abc import Iterator

_START = re.compile(rb"\s*[\[{\s]*(?:Counter\(|'|np\.|(?<=[{\s])(?:\(|\d+\s*:))")
_REWRITES = (
    (re.compile(rb"\bnp\.\w{1,9}\(([^()]*)\)"), rb"\1"),  # np.int64(2)
    (re.compile(rb"\bCounter\("), b""),
    (re.compile(rb"\}\s*\)"), b"}"),
    (re.compile(rb"\(([^()]*)\)\s*:"), rb'"[\1]":'),  # (0, 1) as a key
    (re.compile(rb"(?<![\w.])(\d{1,18})\s*:(?=\s*[{\[])"), rb'"\1":'),  # a circuit's number
    (re.compile(rb"'"), b'"'),
)
_NUMBER_KEY = re.compile(rb'(?<![\w."])(0|[1-9]\d{0,4000})\s*:(?=\s*\d)')


def is_printed(head: bytes) -> bool:
    return bool(_START.match(head[:1000]))


def as_json(lines: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in lines:
        for pattern, replacement in _REWRITES:
            chunk = pattern.sub(replacement, chunk)
        yield _NUMBER_KEY.sub(lambda match: b'"%#x":' % int(match[1]), chunk)
