"""The arguments of `crmcore estimate` that say where the results are and how to read them."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .._interop.selection import Bits
from .._io.container import is_container
from .._io.counts import read_counts
from .._io.files import load
from .._planning.experiment import Experiment, circuits_of
from .._records.sequences import Records, RecordSequence
from .._support.checks import EndianRequiredError


def add_arguments(parser: ArgumentParser, endian_help: str) -> None:
    add = parser.add_argument
    add(
        "counts",
        nargs="+",
        help="files or folders of results, as counts, shots or a vendor's JSON; or one .crm file",
    )
    add(
        "--endian",
        choices=("little", "big"),
        help=f"required, unless the files state their order. {endian_help}",
    )
    add(
        "--register",
        metavar="NAME",
        help="if the results have further bits, those of the outcome: a register such as crm, "
        "several such as a,b, or positions such as 2,3,4",
    )
    add(
        "--postselect",
        action="append",
        default=[],
        metavar="NAME=BITS",
        help="keep the shots in which a register has this value, as in flag=00, or the bits at "
        "some positions do, as in 0,3=10; may be repeated",
    )
    add(
        "--shots",
        type=int,
        metavar="R",
        help="shots per circuit, for files that hold probabilities and do not state them",
    )
    add(
        "--allow-missing",
        action="store_true",
        help="accept missing circuits, which can bias the estimate",
    )


def _bits(text: str) -> Bits:
    names = tuple(name.strip() for name in text.split(","))
    return tuple(map(int, names)) if all(map(str.isdecimal, names)) else names


def _conditions(texts: list[str]) -> dict[Any, str]:
    conditions = {}
    for text in texts:
        name, equals, value = text.rpartition("=")
        if not equals or _bits(name) in conditions:
            raise ValueError(f"--postselect takes NAME=BITS, once for each name, not {text!r:.60}")
        conditions[_bits(name)] = value
    return conditions


def _saved(path: Path, args: Namespace, experiment: Experiment) -> RecordSequence:
    if len(args.counts) > 1 or args.register or args.postselect:
        raise ValueError(
            f"{path} holds finished records, so it takes no other files, --register or --postselect"
        )
    records = load(path)
    if not isinstance(records, RecordSequence):
        raise ValueError(f"{path} holds no records")
    if records.missing and not args.allow_missing:
        raise ValueError(
            f"{len(records.missing)} circuits are missing from {path}; see --allow-missing"
        )
    absent, circuits = set(records.absent()), circuits_of(experiment)
    planned = (setting for index, setting in enumerate(circuits) if index not in absent)
    if len(records) + len(absent) != len(circuits) or any(
        record.setting != setting for record, setting in zip(records, planned, strict=True)
    ):
        raise ValueError(f"{path} holds records of other settings than the experiment's")
    return records


def read_results(args: Namespace, experiment: Experiment, progress: bool) -> Records:
    for path in map(Path, args.counts):
        if not path.is_dir() and is_container(path):
            return _saved(path, args, experiment)
    try:
        return read_counts(
            args.counts,
            experiment,
            endian=args.endian,
            register=args.register and _bits(args.register),
            postselect=_conditions(args.postselect),
            shots=args.shots,
            allow_missing=args.allow_missing,
            progress=progress,
        )
    except EndianRequiredError as error:
        raise ValueError(str(error).replace("endian=", "--endian")) from None
