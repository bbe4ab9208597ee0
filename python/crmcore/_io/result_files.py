"""The files of a run's results, and the order of those that do not name their circuits."""

from __future__ import annotations

import itertools
import os
import re
import string
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .._support.text import natural_order
from .atomic import PathLike
from .tally import is_circuit_name

STIM_SUFFIXES = (".01", ".b8")
_MAIN_SUFFIXES = (".json", *STIM_SUFFIXES)
_SUFFIXES = (*_MAIN_SUFFIXES, ".jsonl", ".csv", ".tsv", ".txt")


class ResultFile(NamedTuple):
    path: Path
    is_named: bool  # after the circuit, should it hold only one
    is_ordered: bool = True  # whether its place among the files means anything


def _are_numbered(files: list[Path]) -> bool:
    """Whether the paths differ in one number, and in nothing else."""
    pieces = [re.split(r"(\d+)", str(file)) for file in files]
    if len({tuple(parts[::2]) for parts in pieces}) > 1:
        return False
    return sum(len(set(column)) > 1 for column in zip(*pieces, strict=True)) <= 1


def skipped_number(files: list[ResultFile]) -> int | None:
    """A number that the files leave out, if their paths differ in a number alone."""
    paths = [file.path for file in files]
    if not _are_numbered(paths):
        return None
    for column in zip(*(re.findall(r"\d+", str(path)) for path in paths), strict=True):
        for number, later in itertools.pairwise(sorted(map(int, column))):
            if later > number + 1:
                return number + 1
    return None


def _stem(file: Path) -> str:
    return file.name.partition(".")[0]


def _in_folder(folder: Path) -> list[ResultFile]:
    files = [f for f in folder.iterdir() if f.suffix.lower() in _SUFFIXES and f.name[0] != "."]
    files.sort(key=lambda file: natural_order(file.name))
    if named := [file for file in files if is_circuit_name(file.name)]:
        # Beside circuit_0000.json, a circuit_0000.txt is a log or a copy, and 2024.txt a note.
        main = {_stem(file) for file in named if file.suffix.lower() in _MAIN_SUFFIXES}
        prefixes = {stem.rstrip(string.digits) for stem in main}
        return [
            ResultFile(file, True)
            for file in named
            if file.suffix.lower() in _MAIN_SUFFIXES
            or not main
            or (_stem(file) not in main and _stem(file).rstrip(string.digits) in prefixes)
        ]
    if not files:
        raise ValueError(f"{folder} holds no files such as circuit_0000.json, .csv, .01 or .b8")
    is_ordered = _are_numbered(files)
    return [ResultFile(file, False, is_ordered) for file in files]


def result_files(source: PathLike | Iterable[PathLike]) -> list[ResultFile]:
    paths = [Path(source)] if isinstance(source, (str, os.PathLike)) else list(map(Path, source))
    if not paths:
        raise ValueError("the list of files is empty")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file or folder is listed twice")
    # A shell lists job10 before job2.
    ascending = sorted(paths, key=lambda path: natural_order(str(path)))
    is_ordered = not (_are_numbered(paths) and ascending != paths == sorted(paths, key=str))
    files = []
    for path in paths:
        is_named = is_circuit_name(path.name) and (len(paths) > 1 or "circuit" in path.name)
        found = _in_folder(path) if path.is_dir() else [ResultFile(path, is_named)]
        files += [file._replace(is_ordered=file.is_ordered and is_ordered) for file in found]
    return files
