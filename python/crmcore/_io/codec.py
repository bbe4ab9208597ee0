"""States, settings and records as frames, and back.

A checksum shows that a frame is as written, not that its writer was right. So decoding checks
every invariant that the library relies on.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra import mps, tableaus
from .._algebra.paulis import Paulis
from .._records.batch import Batch
from .._settings.block import ENSEMBLE_OF, Block, is_stabilizer, shape_of, unpack_tableau
from .._support import bits, checks
from .._support.limits import MAX_DEPTH, MAX_HAAR_QUBITS, at_most
from .._support.types import Array
from ..noise._pauli_noise import Listed, Local, PauliNoise
from ..states._body import Body
from ..states._composite import Evolved, MatrixProduct, Mixed, Noisy, Product, Rotated
from ..states._framed import Framed, block_qubits
from ..states._state import State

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


def _need(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"invalid {what}")


def _fits(array: Array, dtype: Any, *shape: int) -> bool:
    """−1 matches any length."""
    lengths = zip(array.shape, shape, strict=False)
    return (
        array.dtype == dtype and array.ndim == len(shape) and all(b in (a, -1) for a, b in lengths)
    )


def _has_clean_padding(rows: Array, n: int) -> bool:
    used = n % (8 * rows.itemsize)
    return not (used and (rows[..., -1] >> rows.dtype.type(used)).any())


def _is_one(values: Any) -> bool:
    return bool(np.all(np.abs(np.asarray(values) - 1) < 1e-9))


def encode_state(state: State) -> tuple[dict[str, Any], list[Array]]:
    arrays: list[Array] = []

    def encode(value: Any, depth: int) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in a state")
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": len(arrays) - 1}
        if isinstance(value, (Body, tuple)):
            parts = [
                encode(p, depth + 1)
                for p in (value.arguments() if isinstance(value, Body) else value)
            ]
            return parts if type(value) is tuple else {_NAMES[type(value)]: parts}
        return value

    return {
        "name": state._name,
        "body": encode(state._body, 0),
        "noise": encode(state._noise, 0),
    }, arrays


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


def _check_paulis(paulis: Paulis, n: int) -> None:
    _need(isinstance(paulis, Paulis) and checks.qubit_count(paulis.num_qubits) == n, "Paulis")
    _need(_fits(paulis.negative, bool, -1), "signs")
    for part in (paulis.x, paulis.z):
        _need(
            _fits(part, np.uint64, paulis.size, bits.word_count(n)) and _has_clean_padding(part, n),
            "Paulis",
        )


def _check_clifford(clifford: Paulis | None, n: int) -> None:
    if clifford is not None:
        _check_paulis(clifford, n)
        _need(tableaus.is_valid(clifford), "tableau")


def _check_unitaries(matrices: Array) -> None:
    products = np.swapaxes(matrices.conj(), -1, -2) @ matrices
    _need(_is_one(1 + products - np.eye(matrices.shape[-1])), "unitaries")


def _checked_noise(noise: PauliNoise, n: int) -> PauliNoise:
    checks.probability(checks.instance(noise, PauliNoise, "the noise").depolarizing, "the noise")
    for layer in noise.local:
        _need(isinstance(layer, Local) and _fits(layer.probabilities, float, n, 3), "local noise")
        _check_clifford(layer.frame, n)
    for listed in noise.listed:
        _check_paulis(checks.instance(listed, Listed, "listed errors").errors, n)
        _need(
            listed.errors.size and _fits(listed.probabilities, float, listed.errors.size), "errors"
        )
    for rates in [part.probabilities for part in noise.local] + [
        part.probabilities for part in noise.listed
    ]:
        _need((rates >= 0).all() and (rates.sum(axis=-1) < 1 + 1e-9).all(), "probabilities")
    return noise


def _check_body(body: Body) -> None:
    n = checks.qubit_count(body.num_qubits)
    if isinstance(body, Framed):
        for block in body.blocks:
            _need(
                _fits(block, complex, 1 << max(block_qubits(block), 1))
                and _is_one(np.linalg.norm(block)),
                "core",
            )
        _need(body.core_qubits <= n, "core")
        _check_clifford(body.frame, n)
    elif isinstance(body, MatrixProduct):
        bonds = [1, *(tensor.shape[2] for tensor in body.tensors[:-1]), 1]
        _need(
            all(_fits(t, complex, bonds[q], 2, bonds[q + 1]) for q, t in enumerate(body.tensors)),
            "MPS",
        )
        _need(_is_one(1 + mps.right_canonical(body.tensors)[1]), "norm of the MPS")
    elif isinstance(body, Mixed):
        _need(
            _fits(body.weights, float, -1)
            and _fits(body.vectors, complex, len(body.weights), 1 << n),
            "mixture",
        )
        _need((body.weights >= 0).all() and _is_one(body.weights.sum()), "weights")
        _need(_is_one(np.linalg.norm(body.vectors, axis=1)), "mixture")
    elif isinstance(body, Product):
        _need(all(isinstance(factor, Body) for factor in body.factors), "product")
    elif isinstance(body, Evolved):
        _check_clifford(checks.instance(body.clifford, Paulis, "the Clifford"), n)
    elif isinstance(body, Rotated):
        _need(_fits(body.matrices, complex, n, 2, 2), "rotations")
        _check_unitaries(body.matrices)
    elif isinstance(body, Noisy):
        _checked_noise(body.noise, checks.instance(body.source, Body, "the source").num_qubits)


def encode_block(block: Block) -> tuple[dict[str, Any], list[Array]]:
    return {"kind": block.kind, "qubits": block.num_qubits}, [block.data]


def decode_block(header: dict[str, Any], arrays: list[Array]) -> Block:
    kind, n = (
        checks.choice(header["kind"], "the kind", list(ENSEMBLE_OF)),
        checks.qubit_count(header["qubits"]),
    )
    _need(kind != "unitary" or n <= MAX_HAAR_QUBITS, "size")
    data = arrays[0]
    _need(
        _fits(data, np.uint64 if is_stabilizer(kind) else complex, -1, *shape_of(kind, n))
        and len(data),
        "settings",
    )
    everything = bits.pack_words(np.ones(n, bool))
    if kind == "basis":
        # Row i may have bits from i on, and only if qubit i is a pivot.
        diagonal = Paulis.single(n, np.arange(n), 1).x
        allowed = np.bitwise_or.accumulate(diagonal[::-1])[::-1]
        used = data[:, :n].any(axis=2)
        _need(not (data[:, :n] & ~allowed).any() and _has_clean_padding(data, n), "canonical form")
        _need((used <= bits.unpack(data[:, n], n)).all(), "canonical form")
    elif kind == "pauli":
        _need(((data[:, 0] | data[:, 1]) == everything).all(), "Pauli settings")
    elif kind == "tableau":
        for row in data:
            _check_clifford(unpack_tableau(row, n), n)
    else:
        _check_unitaries(data)
    return Block(kind, n, data)


def encode_batch(batch: Batch) -> tuple[dict[str, Any], list[Array]]:
    header, arrays = encode_block(batch.block)
    packed, counts = batch.flat()
    arrays += [batch.offsets, packed] if counts is None else [batch.offsets, packed, counts]
    return {**header, "endian": batch.endian}, arrays


def decode_batch(header: dict[str, Any], arrays: list[Array]) -> Batch:
    block = decode_block(header, arrays)
    _, offsets, packed, *rest = arrays
    n, counts = block.num_qubits, rest[0] if rest else None
    _need(
        _fits(packed, np.uint8, -1, bits.byte_count(n)) and _has_clean_padding(packed, n),
        "outcomes",
    )
    _need(
        _fits(offsets, np.int64, block.size + 1) and (offsets[1:] > offsets[:-1]).all(), "offsets"
    )
    _need(offsets[0] == 0 and offsets[-1] == len(packed), "offsets")
    if counts is not None:
        _need(_fits(counts, np.int64, len(packed)) and (counts > 0).all(), "counts")
        _need(np.add.reduceat(counts.astype(float), offsets[:-1]).max() <= 2.0**63, "counts")
    return Batch(
        block, [packed], [counts], offsets, header["endian"] and checks.endian(header["endian"])
    )
