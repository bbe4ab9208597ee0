"""States as frames, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra import mps
from .._algebra.invariants import (
    check_clifford,
    check_paulis,
    check_unitaries,
    fits,
    is_one,
    need,
)
from .._algebra.paulis import Paulis
from .._algebra.vectors import block_qubits
from .._support import checks
from .._support.limits import MAX_DEPTH, at_most
from .._support.types import Array
from ..noise._pauli_noise import ListedErrors, LocalErrors, PauliNoise
from ..states._composite import Evolved, MatrixProduct, Mixed, Noisy, Product, Rotated
from ..states._forms import Framed, StateForm
from ..states._state import State, form_of, make_state, name_of, noise_of

# Each node's name in the file, its class, and the order in which the file lists its fields.
_NODES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "framed": (Framed, ("num_qubits", "frame", "blocks")),
    "mps": (MatrixProduct, ("tensors",)),
    "mixed": (Mixed, ("weights", "vectors")),
    "product": (Product, ("factors",)),
    "evolved": (Evolved, ("source", "clifford")),
    "rotated": (Rotated, ("source", "matrices")),
    "noisy": (Noisy, ("source", "noise")),
    "paulis": (Paulis, ("num_qubits", "x", "z", "negative")),
    "noise": (PauliNoise, ("depolarizing", "local", "listed")),
    "local": (LocalErrors, ("probabilities", "frame")),
    "listed": (ListedErrors, ("errors", "probabilities")),
}
_NAMES = {kind: name for name, (kind, _) in _NODES.items()}


def encode_state(state: State, arrays: list[Array]) -> dict[str, Any]:
    """Appends to `arrays` those that the result names."""

    def encode(value: Any, depth: int) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in a state")
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": len(arrays) - 1}
        if name := _NAMES.get(type(value)):
            return {name: [encode(getattr(value, field), depth + 1) for field in _NODES[name][1]]}
        return [encode(part, depth + 1) for part in value] if type(value) is tuple else value

    form, noise = encode(form_of(state), 0), encode(noise_of(state), 0)
    return {"name": name_of(state), "body": form, "noise": noise}


def decode_state(header: dict[str, Any], arrays: list[Array]) -> State:
    def decode(value: Any, depth: int) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in a state")
        if isinstance(value, list):
            return tuple(decode(part, depth + 1) for part in value)
        if not isinstance(value, dict):
            return value
        ((name, parts),) = value.items()
        if name == "array":
            return arrays[parts]
        kind, fields = _NODES[name]
        node = kind(**{f: decode(part, depth + 1) for f, part in zip(fields, parts, strict=True)})
        if isinstance(node, StateForm):
            _check_form(node)
        return node

    form = checks.instance(decode(header["body"], 0), StateForm, "the body")
    noise = _checked_noise(decode(header["noise"], 0), form.num_qubits)
    return make_state(form, noise, checks.instance(header["name"], str, "the name"))


def _checked_noise(noise: PauliNoise, n: int) -> PauliNoise:
    checks.probability(checks.instance(noise, PauliNoise, "the noise").depolarizing, "the noise")
    for layer in noise.local:
        need(
            isinstance(layer, LocalErrors) and fits(layer.probabilities, float, n, 3), "local noise"
        )
        check_clifford(layer.frame, n)
    for listed in noise.listed:
        check_paulis(checks.instance(listed, ListedErrors, "listed errors").errors, n)
        need(listed.errors.size and fits(listed.probabilities, float, listed.errors.size), "errors")
    parts: list[LocalErrors | ListedErrors] = [*noise.local, *noise.listed]
    for rates in (part.probabilities for part in parts):
        need((rates >= 0).all() and (rates.sum(axis=-1) < 1 + 1e-9).all(), "probabilities")
    return noise


def _check_form(form: StateForm) -> None:
    n = checks.qubit_count(form.num_qubits)
    if isinstance(form, Framed):
        for block in form.blocks:
            need(fits(block, complex, 1 << max(block_qubits(block), 1)), "core")
            need(is_one(np.linalg.norm(block)), "core")
        need(form.core_qubits <= n, "core")
        check_clifford(form.frame, n)
    elif isinstance(form, MatrixProduct):
        bonds = [1, *(tensor.shape[2] for tensor in form.tensors[:-1]), 1]
        for q, tensor in enumerate(form.tensors):
            need(fits(tensor, complex, bonds[q], 2, bonds[q + 1]), "MPS")
        need(is_one(1 + mps.right_canonical(form.tensors)[1]), "norm of the MPS")
    elif isinstance(form, Mixed):
        need(fits(form.weights, float, -1), "weights")
        need(fits(form.vectors, complex, len(form.weights), 1 << n), "mixture")
        need((form.weights >= 0).all() and is_one(form.weights.sum()), "weights")
        need(is_one(np.linalg.norm(form.vectors, axis=1)), "mixture")
    elif isinstance(form, Product):
        need(all(isinstance(factor, StateForm) for factor in form.factors), "product")
    elif isinstance(form, Evolved):
        check_clifford(checks.instance(form.clifford, Paulis, "the Clifford"), n)
    elif isinstance(form, Rotated):
        need(fits(form.matrices, complex, n, 2, 2), "rotations")
        check_unitaries(form.matrices)
    elif isinstance(form, Noisy):
        _checked_noise(form.noise, checks.instance(form.source, StateForm, "the source").num_qubits)
