"""Settings and records as frames, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra.paulis import Paulis
from .._records.batch import Batch
from .._settings.block import ENSEMBLE_OF, Block, is_stabilizer, shape_of, unpack_tableau
from .._support import bits, checks
from .._support.limits import MAX_HAAR_QUBITS
from .._support.types import Array
from .invariants import (
    check_clifford,
    check_unitaries,
    fits,
    has_clean_padding,
    need,
)


def encode_block(block: Block) -> tuple[dict[str, Any], list[Array]]:
    return {"kind": block.kind, "qubits": block.num_qubits}, [block.data]


def decode_block(header: dict[str, Any], arrays: list[Array]) -> Block:
    kind = checks.choice(header["kind"], "the kind", list(ENSEMBLE_OF))
    n = checks.qubit_count(header["qubits"])
    need(kind != "unitary" or n <= MAX_HAAR_QUBITS, "size")
    data = arrays[0]
    dtype = np.uint64 if is_stabilizer(kind) else complex
    need(fits(data, dtype, -1, *shape_of(kind, n)) and len(data), "settings")
    everything = bits.pack_words(np.ones(n, bool))
    if kind == "basis":
        # Row i may have bits from i on, and only if qubit i is a pivot.
        diagonal = Paulis.single(n, np.arange(n), 1).x
        allowed = np.bitwise_or.accumulate(diagonal[::-1])[::-1]
        used = data[:, :n].any(axis=2)
        need(not (data[:, :n] & ~allowed).any() and has_clean_padding(data, n), "canonical form")
        need((used <= bits.unpack(data[:, n], n)).all(), "canonical form")
    elif kind == "pauli":
        need(((data[:, 0] | data[:, 1]) == everything).all(), "Pauli settings")
    elif kind == "tableau":
        for row in data:
            check_clifford(unpack_tableau(row, n), n)
    else:
        check_unitaries(data)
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
    need(fits(packed, np.uint8, -1, bits.byte_count(n)), "outcomes")
    need(has_clean_padding(packed, n), "outcomes")
    need(fits(offsets, np.int64, block.size + 1) and (offsets[1:] > offsets[:-1]).all(), "offsets")
    need(offsets[0] == 0 and offsets[-1] == len(packed), "offsets")
    if counts is not None:
        need(fits(counts, np.int64, len(packed)) and (counts > 0).all(), "counts")
        need(np.add.reduceat(counts.astype(float), offsets[:-1]).max() <= 2.0**63, "counts")
    endian = header["endian"] and checks.endian(header["endian"])
    return Batch(block, [packed], [counts], offsets, endian)
