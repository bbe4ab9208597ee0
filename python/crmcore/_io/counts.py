"""Count files: the results of a whole experiment."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .._planning.experiment import Experiment, circuits_of
from .._records.record import Record, merged_record
from .._records.sequences import RecordList, Records, check_records
from .._settings.sequences import Settings, as_settings
from .._settings.setting import Setting
from .._support import checks, text
from .._support.runtime import Execution
from .._support.types import Endian
from .atomic import PathLike, new_file
from .csv_counts import read_csv
from .json_counts import read_json
from .tally import Rows, Tally, is_circuit_name, located

_STIM_SUFFIXES = (".01", ".b8")
_HEAD_AND_TAIL = {".csv": ("circuit,outcome,count\n", ""), ".jsonl": ("", "")}


def _counted(chunks: Iterator[bytes], advance: Callable[[int], object]) -> Iterator[bytes]:
    for chunk in chunks:
        advance(len(chunk))
        yield chunk


def _read_file(path: Path, tally: Tally, execution: Execution) -> bool:
    """Returns whether the circuits went by position."""
    start = next(text.chunks(path), b"").lstrip()[:1]
    if not start:
        raise ValueError("the file is empty")
    with execution.bar(path.stat().st_size, "B") as advance:
        if start in b"[{" and path.suffix.lower() not in (".csv", ".tsv"):
            return read_json(_counted(text.chunks(path), advance), tally)
        read_csv(_counted(text.line_chunks(path), advance), tally)
        return False


def _read_folder(files: list[Path], settings: Settings, tally: Tally, execution: Execution) -> None:
    with execution.bar(len(files), "files") as advance:
        for file in files:
            with located(file.name):
                index = tally.index(file.name)
                if file.suffix.lower() == ".json":
                    read_json(text.chunks(file), tally, index)
            if file.suffix.lower() in _STIM_SUFFIXES:
                record = Record.from_stim_file(settings[index], file)
                tally.add(index, Rows(record.packed, record.counts))
                tally.grow(record.packed.nbytes)
            advance(1)


def _result_files(folder: Path) -> list[Path]:
    wanted = (".json", *_STIM_SUFFIXES)
    files = sorted(
        f for f in folder.iterdir() if f.suffix.lower() in wanted and is_circuit_name(f.name)
    )
    if not files:
        raise ValueError(f"{folder} holds no files such as circuit_0000.json, .01 or .b8")
    return files


def _check_complete(missing: list[int], total: int, allow_missing: bool, by_position: bool) -> None:
    if len(missing) == total:
        raise ValueError("there are no results")
    if missing and by_position:
        raise ValueError(
            f"{len(missing)} of {total} circuits are missing, and a plain list does not say which; "
            "map each circuit's number to its counts"
        )
    if missing and not allow_missing:
        which = "circuit" if len(missing) == 1 else "circuits"
        shown = ", ".join(map(str, missing[:5])) + (", ..." if len(missing) > 5 else "")
        raise ValueError(
            f"{len(missing)} of {total} circuits are missing ({which} {shown}). Dropping circuits "
            "can bias the estimate; to accept that, pass allow_missing=True (or --allow-missing)"
        )


def read_counts(
    path: PathLike,
    settings: Experiment | Iterable[Setting],
    *,
    endian: Endian | None = None,
    allow_missing: bool = False,
    progress: bool = False,
) -> Records:
    """Read the results of an experiment, or of a sequence of settings.

    `path` is a JSON, JSON Lines or CSV file, or a folder with one .json, .01 or .b8 file per
    circuit. `endian` is required, except for stim's files. docs/formats.md lists the forms.

    >>> _ = Path("counts.csv").write_text("circuit,outcome,count\\n1,01,7\\n0,11,5\\n")
    >>> records = crm.read_counts("counts.csv", crm.sample_settings(2, 2, seed=1), endian="big")
    >>> [record.shots for record in records]
    [5, 7]
    """
    sequence = circuits_of(settings) if isinstance(settings, Experiment) else as_settings(settings)
    path, execution = Path(path), Execution.of(progress=progress)
    files = _result_files(path) if path.is_dir() else None
    is_stim = files is not None and all(file.suffix.lower() in _STIM_SUFFIXES for file in files)
    order = None if is_stim else checks.endian(endian)
    tally = Tally(len(sequence), sequence.num_qubits, order or "big")
    with located(path):
        if files is None:
            by_position = _read_file(path, tally, execution)
        else:
            _read_folder(files, sequence, tally, execution)
            by_position = False
        missing = [index for index in range(len(sequence)) if index not in tally.rows]
        _check_complete(missing, len(sequence), allow_missing, by_position)
        records = []
        for index, setting in enumerate(sequence):
            if index in tally.rows:
                with located(f"circuit {index}"):
                    records.append(merged_record(setting, *tally.rows.pop(index), order))
    return RecordList(records, missing)


def write_counts(
    path: PathLike, records: Iterable[Record], *, endian: Endian, overwrite: bool = False
) -> None:
    """Write the counts, without the settings, as JSON, or as the suffix .jsonl or .csv asks.

    >>> records = crm.simulate(crm.states.zero(2), [crm.Setting.from_paulis("ZZ")], 9, seed=1)
    >>> crm.write_counts("zeros.json", records, endian="little")
    >>> print(Path("zeros.json").read_text(), end="")
    [
    {"00": 9}
    ]
    """
    check_records(records)
    order, suffix = checks.endian(endian), Path(path).suffix.lower()
    if isinstance(records, Records) and records.missing:
        raise ValueError(
            "circuits are missing, so the file would number the others wrongly; use save"
        )
    head, tail = _HEAD_AND_TAIL.get(suffix, ("[", "\n]\n"))
    with new_file(path, overwrite) as file:
        file.write(head.encode())
        for index, record in enumerate(records):
            counts = checks.instance(record, Record, f"record {index}").to_counts(endian=order)
            if suffix == ".csv":
                entry = "".join(f"{index},{key},{count}\n" for key, count in counts.items())
            elif suffix == ".jsonl":
                entry = json.dumps({"circuit": index, "counts": counts}) + "\n"
            else:
                entry = (",\n" if index else "\n") + json.dumps(counts)
            file.write(entry.encode())
        file.write(tail.encode())
