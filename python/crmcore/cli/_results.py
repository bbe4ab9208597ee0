"""The arguments of `crmcore estimate` that say where the results are and how to read them."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .._interop.selection import Bits
from .._intervals.analysis import check_sequel
from .._io.container import is_container
from .._io.counts import read_counts
from .._io.files import load
from .._planning.experiment import Experiment, circuits_of, planned_analysis
from .._records.sequences import RecordChain, Records, RecordSequence
from .._settings.sequences import planned
from .._support.checks import EndianRequiredError


def add_arguments(parser: ArgumentParser, endian_help: str) -> None:
    add = parser.add_argument
    add(
        "counts",
        nargs="+",
        help="files or folders of results, as counts, shots or a vendor's JSON; or .crm files",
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
    add(
        "--merge",
        action="store_true",
        help="each file or folder is one round of all the circuits; pool the rounds' shots",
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


def _saved(path: Path, args: Namespace) -> RecordSequence:
    if not _is_saved(path) or args.register or args.postselect:
        raise ValueError(
            "a .crm file holds finished records, so it takes no other files but .crm files, and no "
            "--register or --postselect"
        )
    records = load(path)
    if not isinstance(records, RecordSequence):
        raise ValueError(f"{path} holds no records")
    if records.missing and not args.allow_missing:
        raise ValueError(
            f"{len(records.missing)} circuits are missing from {path}; see --allow-missing"
        )
    return records


def _is_saved(path: Path) -> bool:
    return not path.is_dir() and is_container(path)


def _saved_batches(names: list[str], args: Namespace, experiment: Experiment) -> RecordSequence:
    batches = [_saved(Path(name), args) for name in names]
    for batch in batches:
        check_sequel(planned_analysis(experiment), batch.analysis)
    records = RecordChain(batches) if batches[1:] else batches[0]
    absent, circuits = set(records.absent()), circuits_of(experiment)
    count = len(records) + len(absent)
    expected = (setting for index, setting in enumerate(circuits) if index not in absent)
    is_whole = count == len(circuits) or (count < len(circuits) and experiment.method != "fixed")
    if not is_whole or any(r.setting != s for r, s in zip(records, expected, strict=False)):
        raise ValueError(
            f"{', '.join(names)} holds records of other settings than the experiment's"
        )
    return planned(records, planned_analysis(experiment))


def _one_round(
    names: list[str], args: Namespace, experiment: Experiment, progress: bool
) -> Records:
    if any(_is_saved(Path(name)) for name in names):
        return _saved_batches(names, args, experiment)
    try:
        return read_counts(
            names,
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


def read_results(args: Namespace, experiment: Experiment, progress: bool) -> Records:
    if not args.merge:
        return _one_round(args.counts, args, experiment, progress)
    if len({Path(name).resolve() for name in args.counts}) < len(args.counts):
        raise ValueError("a round is listed twice, so its shots would be read twice")
    first, *others = (_one_round([name], args, experiment, progress) for name in args.counts)
    return sum(others, first).merged()
