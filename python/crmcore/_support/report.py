"""Reports as text and as HTML. Whatever a user wrote stays text in both."""

from __future__ import annotations

import html
from collections.abc import Sequence


def printable(text: str) -> str:
    """One line, without control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def count(number: int) -> str:
    if number < 10**13:
        return f"{number:,}"
    digits = str(number)
    return f"{digits[0]}.{digits[1:3]}e+{len(digits) - 1}"


def as_text(
    title: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = (), numeric: bool = False
) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [printable(title)]
    for first, *others in cells:
        padded = [c.rjust(w) if numeric else c for c, w in zip(others, widths[1:], strict=True)]
        lines.append("  " + "  ".join([first.ljust(widths[0]), *padded]))
    return "\n".join([*lines, *map(printable, notes)])


def as_html(title: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    def escaped(text: str) -> str:
        return html.escape(printable(text))

    lines = [f"<caption>{escaped(title)}</caption>"]
    for first, *others in rows:
        cells = "".join(f'<td style="text-align:left">{escaped(cell)}</td>' for cell in others)
        lines.append(f'<tr><th style="text-align:left">{escaped(first)}</th>{cells}</tr>')
    paragraphs = "".join(f"<p>{escaped(note)}</p>" for note in notes)
    # These classes keep a notebook's MathJax away from dollar signs.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><table>{"".join(lines)}</table>{paragraphs}</div>'
