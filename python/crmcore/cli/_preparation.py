"""The flags that say how the state is prepared, and the circuit files that follow from them."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

from .._interop.circuits import as_stim_or_qiskit
from .._interop.qasm import UnwritableError
from .._io.run_folder import write_run
from .._io.tally import located
from .._planning.experiment import Experiment
from .._planning.fronts import FORMATS
from .._support import checks
from .._support.limits import TooLargeError
from ..states._preparations import preparation_of
from ..states._state import State
from ._specs import CIRCUIT_SUFFIXES, FILE_SUFFIXES, read_target


def _qubits(text: str) -> list[int]:
    parts = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in text.split(",")]
    ends = [(int(part[1]), int(part[2] or part[1])) for part in parts if part]
    if len(ends) < len(parts) or any(first > last for first, last in ends):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write 4,5 or 0-6,9")
    return [q for first, last in ends for q in range(first, checks.qubit_count(last + 1))]


class _OnlyFormat(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Any = None) -> None:
        namespace.format, namespace.other_formats = value, ()


def add_qubits_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--qubits",
        type=_qubits,
        metavar="Q",
        help="the target's qubits in a wider circuit, such as 4,5 or 0-6",
    )


def add_circuit_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preparation",
        metavar="P",
        help="a .qasm or .stim file, which may have ancillas and feed-forward; `target` for a "
        "circuit of the target; or `none` (default: the target if it is a circuit, or if it "
        "has a name and the format is braket)",
    )
    parser.add_argument(
        "--format",
        action=_OnlyFormat,
        choices=FORMATS,
        default="qasm2",
        help="default: the first of qasm2, qasm3 and stim that can hold the preparation",
    )
    parser.set_defaults(other_formats=("qasm3", "stim"))


def _circuit(path: Path) -> Any:
    with located(path):
        return as_stim_or_qiskit(path)


def read_target_and_preparation(
    args: argparse.Namespace, known: State | None = None
) -> tuple[State, Any]:
    """--qubits belongs to the preparation: the target's own circuit, unless one is named.

    A `known` target stands in for --target, if --preparation names a file.
    """
    if args.preparation not in (None, "target", "none"):
        if Path(args.preparation).suffix.lower() not in CIRCUIT_SUFFIXES:
            raise ValueError("--preparation must be a .qasm or .stim file, `target` or `none`")
        target = known if known and not args.target else read_target(args.target, args.endian)
        return target, _circuit(Path(args.preparation))
    target, suffix = (
        read_target(args.target, args.endian, args.qubits),
        Path(args.target).suffix.lower(),
    )
    if args.preparation == "none":
        return target, None
    if suffix in CIRCUIT_SUFFIXES:
        return target, _circuit(Path(args.target))
    if args.preparation == "target":
        return target, target
    # In the other formats, users' scripts put their own preparation in front of a named state.
    is_wanted = (args.format == "braket" or args.device is not None) and suffix not in FILE_SUFFIXES
    return target, target if is_wanted and _has_circuit(target) else None


def _has_circuit(target: State) -> bool:
    try:
        preparation_of(target)
    except TooLargeError:
        return False
    return True


def write_circuits(
    args: argparse.Namespace, experiment: Experiment, preparation: Any, progress: bool
) -> str:
    """Returns the format."""
    errors = []
    for format in (args.format, *args.other_formats):
        try:
            write_run(
                args.out,
                experiment,
                format=format,
                preparation=preparation,
                qubits=args.qubits,
                barrier=args.barrier,
                overwrite=args.overwrite,
                progress=progress,
            )
        except UnwritableError as error:
            errors.append(error)
        else:
            return str(format)
    raise errors[0]
