"""Runs the named benchmarks, or all, and prints their tables in Markdown.

A name is a file of this folder that lists its groups in `ALL`, or one of those groups. Goals that
are missed go to standard error. Needs Linux, and Python 3.12 for Clifft.
"""

import os

# The peers read these when they are imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QULACS_NUM_THREADS="1")

import argparse
import importlib
import platform
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import crmcore as crm

HERE = Path(__file__).parent
PACKAGES = ("numpy", "stim", "qiskit", "qulacs", "quizx", "clifft", "pennylane", "pauli-lcu")


def machine() -> str:
    info = crm.build_info()
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    found = {p.name.lower().replace("_", "-"): p.version for p in metadata.distributions()}
    versions = ", ".join(f"{name} {found[name]}" for name in PACKAGES if name in found)
    return (
        f"{cpu[1] if cpu else platform.machine()}, {info['threads']} processors, "
        f"instruction set `{info['isa']}`, built by {info['compiler']}.\n"
        f"Python {platform.python_version()}, crmcore {info['version']}, {versions}."
    )


def table(groups: Iterable[Callable[[], Iterator[Any]]]) -> Iterator[str]:
    """Lines of Markdown, with a new head wherever the columns change."""
    head = None
    for row in (row for group in groups for row in group()):
        if head not in (None, row.head):
            yield ""
        above = [] if row.head == head else [row.head, ["---"] * len(row.head)]
        yield from (f"| {' | '.join(cells)} |" for cells in (*above, row.cells()))
        head = row.head
        if not row.is_met:
            print(f"missed the goal of {row.goal}: {row.cells()[0]}", file=sys.stderr)


def write(name: str, text: str) -> None:
    """Replaces what stands between two lines `<!-- measured: name -->` in the docs."""
    mark = f"<!-- measured: {name} -->"
    for page in (HERE.parent / "docs").glob("*.md"):
        if len(parts := page.read_text(encoding="utf-8").split(mark)) == 3:
            page.write_text(mark.join([parts[0], f"\n\n{text}\n\n", parts[2]]), encoding="utf-8")


def main() -> None:
    files = {
        path.stem: importlib.import_module(path.stem).ALL
        for path in sorted(HERE.glob("*.py"))
        if re.search(r"^ALL\b", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    known = {name: [group.__name__ for group in groups] for name, groups in files.items()}
    parser = argparse.ArgumentParser(description=__doc__)
    listing = "; ".join(f"{name} ({', '.join(groups)})" for name, groups in known.items())
    parser.add_argument("names", nargs="*", help=listing)
    parser.add_argument("--write", action="store_true", help="put whole files' tables in the docs")
    args = parser.parse_args()
    names = set(args.names or files)
    if unknown := names.difference(files, *known.values()):
        parser.error(f"unknown names: {', '.join(unknown)}")
    print(machine(), end="\n\n")
    for name, groups in files.items():
        lines = []
        for line in table(g for g in groups if names & {name, g.__name__}):
            print(line, flush=True)
            lines.append(line)
        print(end="\n" if lines else "")
        if args.write and name in names:
            write(name, "\n".join(lines))
            write("machine", machine())


if __name__ == "__main__":
    main()
