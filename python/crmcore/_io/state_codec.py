"""States as frames, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra import mps
from .._algebra.paulis import Paulis
from .._support import checks
from .._support.limits import MAX_DEPTH, at_most
from .._support.types import Array
from ..noise._pauli_noise import Listed, Local, PauliNoise
from ..states._body import Body
from ..states._composite import Evolved, MatrixProduct, Mixed, Noisy, Product, Rotated
from ..states._framed import Framed, block_qubits
from ..states._state import State
from .invariants import (
    check_clifford,
    check_paulis,
    check_unitaries,
    fits,
    is_one,
    need,
)

# These names, and the order of each constructor's arguments, are part of the file format.
_NODES: dict[str, Any] = {
    "framed": Framed,
    "mps": MatrixProduct,
    "mixed": Mixed,
    "product": Product,
    "evolved": Evolved,
    "rotated": Rotated,
    "noisy": Noisy,
    "paulis": Paulis,
    "noise": PauliNoise,
    "local": Local,
    "listed": Listed,
}
_NAMES = {kind: name for name, kind in _NODES.items()}


def encode_state(state: State) -> tuple[dict[str, Any], list[Array]]:
    arrays: list[Array] = []

    def encode(value: Any, depth: int) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in a state")
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": len(arrays) - 1}
        if isinstance(value, (Body, tuple)):
            given = value.arguments() if isinstance(value, Body) else value
            parts = [encode(part, depth + 1) for part in given]
            return parts if type(value) is tuple else {_NAMES[type(value)]: parts}
        return value

    body, noise = encode(state._body, 0), encode(state._noise, 0)
    return {"name": state._name, "body": body, "noise": noise}, arrays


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
        node = _NODES[name](*(decode(part, depth + 1) for part in parts))
        if isinstance(node, Body):
            _check_body(node)
        return node

    body = checks.instance(decode(header["body"], 0), Body, "the body")
    noise = _checked_noise(decode(header["noise"], 0), body.num_qubits)
    return State._of(body, noise, checks.instance(header["name"], str, "the name"))


def _checked_noise(noise: PauliNoise, n: int) -> PauliNoise:
    checks.probability(checks.instance(noise, PauliNoise, "the noise").depolarizing, "the noise")
    for layer in noise.local:
        need(isinstance(layer, Local) and fits(layer.probabilities, float, n, 3), "local noise")
        check_clifford(layer.frame, n)
    for listed in noise.listed:
        check_paulis(checks.instance(listed, Listed, "listed errors").errors, n)
        need(listed.errors.size and fits(listed.probabilities, float, listed.errors.size), "errors")
    parts: list[Local | Listed] = [*noise.local, *noise.listed]
    for rates in (part.probabilities for part in parts):
        need((rates >= 0).all() and (rates.sum(axis=-1) < 1 + 1e-9).all(), "probabilities")
    return noise


def _check_body(body: Body) -> None:
    n = checks.qubit_count(body.num_qubits)
    if isinstance(body, Framed):
        for block in body.blocks:
            need(fits(block, complex, 1 << max(block_qubits(block), 1)), "core")
            need(is_one(np.linalg.norm(block)), "core")
        need(body.core_qubits <= n, "core")
        check_clifford(body.frame, n)
    elif isinstance(body, MatrixProduct):
        bonds = [1, *(tensor.shape[2] for tensor in body.tensors[:-1]), 1]
        for q, tensor in enumerate(body.tensors):
            need(fits(tensor, complex, bonds[q], 2, bonds[q + 1]), "MPS")
        need(is_one(1 + mps.right_canonical(body.tensors)[1]), "norm of the MPS")
    elif isinstance(body, Mixed):
        need(fits(body.weights, float, -1), "weights")
        need(fits(body.vectors, complex, len(body.weights), 1 << n), "mixture")
        need((body.weights >= 0).all() and is_one(body.weights.sum()), "weights")
        need(is_one(np.linalg.norm(body.vectors, axis=1)), "mixture")
    elif isinstance(body, Product):
        need(all(isinstance(factor, Body) for factor in body.factors), "product")
    elif isinstance(body, Evolved):
        check_clifford(checks.instance(body.clifford, Paulis, "the Clifford"), n)
    elif isinstance(body, Rotated):
        need(fits(body.matrices, complex, n, 2, 2), "rotations")
        check_unitaries(body.matrices)
    elif isinstance(body, Noisy):
        _checked_noise(body.noise, checks.instance(body.source, Body, "the source").num_qubits)
