"""Runs all benchmarks and rewrites the tables of docs/performance.md.

With names, runs just those groups and writes nothing. Needs Linux, and Python 3.12 for Clifft.
"""

import os

# The peers read these when they are imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QULACS_NUM_THREADS="1")

import argparse
import platform
import re
from importlib import metadata
from pathlib import Path

import reach
import speed

import crmcore as crm

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
PACKAGES = ("numpy", "stim", "qiskit", "qulacs", "clifft", "pennylane", "pauli-lcu")
HEADS = {
    speed: ["work", "crmcore", "peer", "peer's time", "ratio", "goal"],
    reach: ["work", "measured", "goal"],
}


def machine() -> str:
    info = crm.build_info()
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    return (
        f"{cpu[1] if cpu else platform.machine()}, {info['threads']} cores; "
        f"tier `{info['isa']}`, built by {info['compiler']}.\n"
        f"Python {platform.python_version()}, crmcore {info['version']}, {versions}."
    )


def line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = [group.__name__ for module in HEADS for group in module.ALL]
    parser.add_argument("names", nargs="*", help=", ".join(known))
    names = parser.parse_args().names
    if unknown := set(names) - set(known):
        parser.error(f"unknown groups: {', '.join(unknown)}")
    sections = [] if names else [machine()]
    for module, head in HEADS.items():
        lines = [line(head), line(["---"] * len(head))]
        for group in module.ALL:
            for row in group() if not names or group.__name__ in names else ():
                lines.append(line(row.cells()))
                print(lines[-1], flush=True)
        sections.append("\n".join(lines))
    if not names:
        before, _, after = PAGE.read_text(encoding="utf-8").split("<!-- measured -->")
        tables = "\n\n".join(["<!-- measured -->", *sections, "<!-- measured -->"])
        PAGE.write_text(before + tables + after, encoding="utf-8")


main()
