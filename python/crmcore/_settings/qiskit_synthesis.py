"""Qiskit circuits in basic gates.

Qiskit synthesises a matrix in one call that Ctrl-C cannot stop, and that takes seconds from eight
qubits on. So large matrices are first split into small ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.interrupts import interruptible
from .._support.runtime import optional
from .._support.types import Array, is_from

_WHOLE_QUBITS = 6


def _demultiplex(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """W, angles and V, where first ⊕ second is W, a multiplexed RZ on the top qubit, then V."""
    ratio = first @ second.conj().T
    # Where eigenvalues repeat, the eigenvectors are not orthogonal by themselves.
    v = np.linalg.qr(np.linalg.eig(ratio)[1])[0]
    angles = -np.angle(np.einsum("ab,ab->b", v.conj(), ratio @ v))
    return np.exp(-0.5j * angles)[:, None] * (v.conj().T @ second), angles, v


def _polar(matrix: Array) -> tuple[Array, Array]:
    left, values, right = np.linalg.svd(matrix)
    return (left * values) @ left.conj().T, left @ right


@interruptible
def _halve(matrix: Array) -> tuple[list[Array], list[Array]]:
    """Four unitaries on the lower qubits, and the three multiplexed rotations between them.

    This is the block-ZXZ form (A₁ ⊕ A₂) H (1 ⊕ B) H (1 ⊕ C), with H on the top qubit.
    """
    (x, y), (lower_left, lower_right) = (np.hsplit(rows, 2) for rows in np.vsplit(matrix, 2))
    (size_x, phase_x), (size_y, phase_y) = _polar(x), _polar(y)
    one, c_dagger = np.eye(len(x)), 1j * phase_y.conj().T @ phase_x
    a1, a2 = (size_x + 1j * size_y) @ phase_x, lower_left + lower_right @ c_dagger
    pairs = (one, c_dagger.conj().T), (one, 2 * a1.conj().T @ x - one), (a1, a2)
    w, angles, v = zip(*(_demultiplex(*pair) for pair in pairs), strict=True)
    return [w[0], w[1] @ v[0], w[2] @ v[1], v[2]], list(angles)


def _small_gates(matrix: Array, qubits: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """For a little-endian matrix, up to a global phase."""
    library = optional("qiskit.circuit.library", "qiskit")
    if len(qubits) <= _WHOLE_QUBITS:
        yield library.UnitaryGate(matrix), qubits
        return
    *lower, top = qubits
    unitaries, rotations = _halve(matrix)
    yield from _small_gates(unitaries[0], lower)
    for step, (angles, unitary) in enumerate(zip(rotations, unitaries[1:], strict=True)):
        if step:
            yield library.HGate(), [top]
        yield library.UCRZGate(angles.tolist()), [top, *lower]
        yield from _small_gates(unitary, lower)


def _pieces(circuit: Any) -> Iterator[Any]:
    piece = circuit.copy_empty_like()
    for item in circuit.data:
        if len(item.qubits) > _WHOLE_QUBITS and is_from(item.operation, "qiskit", "UnitaryGate"):
            for gate, qubits in _small_gates(item.operation.to_matrix(), list(item.qubits)):
                piece.append(gate, qubits)
                if gate.name == "unitary":
                    yield piece
                    piece = circuit.copy_empty_like()
        else:
            piece.append(item)
    yield piece


def transpiled(circuit: Any, names: list[str]) -> Iterator[Any]:
    """Circuits of the named gates that, one after the other, act as the given one."""
    transpile = optional("qiskit", "qiskit").transpile
    for piece in _pieces(circuit):
        yield transpile(piece, basis_gates=names, optimization_level=0, qubits_initially_zero=False)
