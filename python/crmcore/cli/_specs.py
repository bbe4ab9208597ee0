"""Targets and noise, as the command line spells them."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import noise, states
from .._io.files import load
from .._io.tally import located
from .._support.types import Endian
from ..states._state import State, form_of, make_state, name_of, noise_of


def _cluster(n: int) -> State:
    return states.graph(n, ((q, q + 1) for q in range(n - 1)))


# name: (how to write it, the constructor, the types of its arguments, how many it needs)
_Spec = tuple[str, Callable[..., Any], tuple[type, ...], int]
_TARGETS: dict[str, _Spec] = {
    "zero": ("zero:N", states.zero, (int,), 1),
    "ghz": ("ghz:N", states.ghz, (int,), 1),
    "w": ("w:N", states.w, (int,), 1),
    "cluster": ("cluster:N", _cluster, (int,), 1),
    "magic": ("magic:N,K[,THETA]", states.magic, (int, int, float), 2),
    "magic_cluster": ("magic_cluster:N", states.magic_cluster, (int,), 1),
    "tfim_ground": ("tfim_ground:N,H", states.tfim_ground, (int, float), 2),
    "haar": ("haar:N,SEED", lambda n, seed: states.haar(n, seed=seed), (int, int), 2),
}
_NOISE: dict[str, _Spec] = {
    "depolarizing": ("depolarizing:P", noise.Depolarizing, (float,), 1),
    "local_depolarizing": ("local_depolarizing:P", noise.LocalDepolarizing, (float,), 1),
    "local_pauli": ("local_pauli:PX,PY,PZ", noise.LocalPauli, (float,) * 3, 3),
    "collective_rotation": ("collective_rotation:THETA", noise.collective_rotation, (float,), 1),
}
CIRCUIT_SUFFIXES = (".stim", ".qasm", ".qasm2", ".qasm3")
FILE_SUFFIXES = (*CIRCUIT_SUFFIXES, ".npy", ".crm")
TARGET_FORMS = (
    ", ".join(spec[0] for spec in _TARGETS.values()) + ", or a .stim, .qasm, .npy or .crm file"
)
NOISE_FORMS = ", ".join(spec[0] for spec in _NOISE.values()) + ", or pauli:X0=P,Z1*Z2=P,..."


def _build(spec: str, table: dict[str, _Spec], what: str, forms: str) -> Any:
    name, _, rest = spec.partition(":")
    entry = table.get(name.strip().lower().replace("-", "_"))
    if entry is None:
        raise ValueError(f"unknown {what} {spec!r}; use {forms}")
    usage, constructor, types, needed = entry
    words = rest.split(",")
    try:
        if not needed <= len(words) <= len(types):
            raise ValueError
        arguments = [kind(word) for kind, word in zip(types, words, strict=False)]
    except ValueError:
        raise ValueError(f"cannot read the {what} {spec!r}; write {usage}") from None
    return constructor(*arguments)


def read_noise(spec: str) -> noise.Channel:
    if not spec.startswith("pauli:"):
        channel: noise.Channel = _build(spec, _NOISE, "noise", NOISE_FORMS)
        return channel
    try:
        pairs = [entry.split("=") for entry in spec.removeprefix("pauli:").split(",")]
        errors = {label.strip(): float(p) for label, p in pairs}
    except ValueError:
        raise ValueError(
            f"cannot read the noise {spec!r}; write pauli:X0=0.01,Z1*Z2=0.002"
        ) from None
    if len(errors) < len(pairs):
        raise ValueError(f"the noise {spec!r} lists an error twice")
    return noise.PauliChannel(errors)


def _read_saved(path: Path) -> State:
    saved = load(path)
    state = getattr(saved, "target", saved)
    if not isinstance(state, State):
        raise ValueError("the file holds no target")
    return state


def _read_vector(path: Path, endian: Endian | None) -> State:
    if endian is None:
        raise ValueError(
            "a vector needs --endian: little (Qiskit, stim) or big (Cirq, PennyLane, Braket)"
        )
    try:
        vector = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # NumPy lets the errors of its header parser through.
        raise ValueError(f"it is not a .npy array of numbers: {error}") from None
    return State.from_vector(vector, endian=endian)


def read_target(spec: str, endian: Endian | None, qubits: list[int] | None = None) -> State:
    """`qubits` picks the target out of a wider circuit."""
    path = Path(spec)
    suffix = path.suffix.lower()
    if suffix not in FILE_SUFFIXES:
        named: State = _build(spec, _TARGETS, "target", TARGET_FORMS)
        return named
    with located(path):
        if suffix == ".npy":
            state = _read_vector(path, endian)
        elif suffix == ".crm":
            state = _read_saved(path)
        else:
            state = State.from_circuit(path, qubits=qubits)
    return make_state(form_of(state), noise_of(state), name_of(state) or path.name)
