"""Count files: the results of a whole experiment."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .._interop import stim_results
from .._interop.selection import BitsLike, Selection
from .._planning.experiment import Experiment, circuits_of
from .._records.pairing import paired
from .._records.record import Record
from .._records.sequences import RecordList, Records, check_records
from .._settings.sequences import as_settings
from .._settings.setting import Setting
from .._support import checks, text
from .._support.data_warning import warn
from .._support.runtime import Execution
from .._support.types import Endian
from . import printed_counts
from .atomic import PathLike, new_file
from .csv_counts import read_csv
from .json_counts import read_json
from .result_files import STIM_SUFFIXES, ResultFile, result_files, skipped_number
from .tally import Found, Tally, circuit_number, located

_HEAD_AND_TAIL = {".csv": ("circuit,outcome,count\n", ""), ".jsonl": ("", "")}


def _counted(chunks: Iterator[bytes], advance: Callable[[int], object]) -> Iterator[bytes]:
    for chunk in chunks:
        advance(len(chunk))
        yield chunk


def _read_file(path: Path, tally: Tally, advance: Callable[[int], object]) -> list[Found]:
    suffix = path.suffix.lower()
    if suffix in STIM_SUFFIXES:
        readout = stim_results.read_file(path, None, tally.expected)
        advance(path.stat().st_size)
        return [Found(None, readout)]
    head = next(text.chunks(path), b"").lstrip()
    if not head:
        raise ValueError("the file is empty")
    lines = _counted(text.line_chunks(path), advance)
    if suffix not in (".csv", ".tsv") and printed_counts.is_printed(head):
        return read_json(printed_counts.as_json(lines), tally)
    if suffix not in (".csv", ".tsv") and head[:1] in b"[{":
        return read_json(_counted(text.chunks(path), advance), tally)
    return read_csv(lines, tally)


def _add_file(file: ResultFile, tally: Tally, advance: Callable[[int], object]) -> None:
    tally.file_index = circuit_number(file.path.name) if file.is_named else None
    found = _read_file(file.path, tally, advance)
    for index, readout in found:
        if tally.file_index is not None and len(found) == 1:
            if index not in (None, tally.file_index):
                raise ValueError(
                    f"the file of circuit {tally.file_index} says it is circuit {index}"
                )
            index = tally.index(tally.file_index)
        if index is None and not file.is_ordered:
            raise ValueError(
                "the files do not name their circuits, and their order is in doubt (a shell puts "
                "10 before 2); list them in the order of the circuits, or pass a folder of "
                "numbered files"
            )
        tally.add(index, readout)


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
    path: PathLike | Iterable[PathLike],
    settings: Experiment | Iterable[Setting],
    *,
    endian: Endian | None = None,
    register: BitsLike | None = None,
    postselect: Mapping[Any, Any] | None = None,
    shots: int | None = None,
    allow_missing: bool = False,
    progress: bool = False,
) -> Records:
    """Read the results of a run from files. docs/formats.md lists the layouts.

    Args:
        path: A file or a folder, or a list of them. Each file is recognised by its content.
        settings: The experiment, or the setting of each circuit. The results of a sequential
            experiment may end before its circuits do.
        endian: "little" or "big". Required, unless the files state their own bit order.
        register: The register that holds the outcome, or a list of registers or of bit
            positions. Only results with further bits need it.
        postselect: The values that other registers must have, as in {"flag": "00"}.
        shots: The shots per circuit behind probabilities, if the files do not state them. For
            IonQ's files the default is the experiment's.
        allow_missing: Whether to accept missing circuits, which can bias the estimate.
        progress: Whether to show a progress bar.

    Returns:
        The records, in the order of the circuits.

    >>> _ = Path("counts.csv").write_text("circuit,outcome,count\\n1,01,7\\n0,11,5\\n")
    >>> records = crm.read_counts("counts.csv", crm.sample_settings(2, 2, seed=1), endian="big")
    >>> [record.shots for record in records]
    [5, 7]
    """
    sequence = circuits_of(settings) if isinstance(settings, Experiment) else as_settings(settings)
    selection, files = Selection.of(register, postselect), result_files(path)
    expected = selection.expected(sequence.num_qubits, endian)._replace(
        shots=None if shots is None else checks.integer(shots, "shots", 1),
        planned_shots=settings.shots if isinstance(settings, Experiment) else None,
    )
    tally, size = Tally(len(sequence), expected), sum(file.path.stat().st_size for file in files)
    with Execution.of(progress=progress).bar(size, "B") as advance:
        for file in files:
            with located(file.path):
                _add_file(file, tally, advance)
    with located(
        os.path.commonpath([file.path.absolute() for file in files]) if files[1:] else files[0].path
    ):
        if isinstance(settings, Experiment) and settings.method == "sequential" and tally.readouts:
            is_short = tally.by_position and len(tally.readouts) < len(sequence)
            if is_short and (skipped := skipped_number(files)) is not None:
                warn(
                    f"the files' numbers skip {skipped}, and the results end before the circuits "
                    "do. If a file is missing, the later ones are paired with the wrong circuits"
                )
            sequence = as_settings(sequence[: max(tally.readouts) + 1])  # The rest is yet to run.
        missing = [index for index in range(len(sequence)) if index not in tally.readouts]
        _check_complete(missing, len(sequence), allow_missing, tally.by_position)
        records, postselection = paired(sequence, tally.take, selection)
    return RecordList(records, missing, postselection)


def write_counts(
    path: PathLike, records: Iterable[Record], *, endian: Endian, overwrite: bool = False
) -> None:
    """Write the counts, without the settings.

    Args:
        path: The file. It gets JSON, unless its suffix is .jsonl or .csv.
        records: One record per circuit; read once.
        endian: "little" if qubit 0 is the rightmost bit (Qiskit), "big" if the leftmost (Cirq).
        overwrite: Whether an existing file may be replaced.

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
