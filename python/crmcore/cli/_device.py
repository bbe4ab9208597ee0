"""The flags that describe a device, and what a design for one tells the user."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from .._devices.device import Device
from .._devices.tables import GRAPHS
from .._io.container import is_container
from .._io.files import load
from .._planning.experiment import Experiment

_ERRORS = {
    "gate_error": "the average infidelity of a two-qubit gate",
    "readout_error": "the chance of reading a wrong bit",
    "reset_error": "a bound on the chance that a qubit starts in 1",
    "one_qubit_error": "the average infidelity of a one-qubit gate",
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_device_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "device", "With a device, controls take the errors of the measurement out of the estimate."
    ).add_argument
    add("--device", metavar="D", help=f"{', '.join(GRAPHS)}, or a .json or .crm file")
    for name, meaning in _ERRORS.items():
        add(_flag(name), type=float, metavar="P", help=f"{meaning} (default: the file's, or 0)")


def read_device(args: Namespace, n: int) -> Device | None:
    errors = {name: getattr(args, name) for name in _ERRORS if getattr(args, name) is not None}
    if args.device is None:
        if errors:
            raise ValueError(f"{_flag(next(iter(errors)))} needs --device")
        return None
    if args.device in GRAPHS:
        return Device.from_dict({"num_qubits": n, "edges": args.device, **errors})
    if not (path := Path(args.device)).is_file():
        raise ValueError(f"--device must be {', '.join(GRAPHS)} or a file, not {args.device!r}")
    device = load(path) if is_container(path) else Device.from_json(path)
    if not isinstance(device, Device):
        raise ValueError(f"{path} holds no device")
    return Device.from_dict(device.to_dict() | errors)


def device_advice(experiment: Experiment, prepares: bool) -> Iterator[str]:
    settings = experiment.settings
    yield (
        f"They are {len(settings):,} {settings.ensemble} settings, each next to its control. Run "
        "them in order and on the same qubits, and keep their barriers."
    )
    if not prepares:
        yield (
            "Put your preparation and a barrier in front of each setting, but nothing in front of "
            "a control. A comment at the top of its file marks a control."
        )
