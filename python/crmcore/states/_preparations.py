"""A circuit that prepares a state, found from the form in which the state is held."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._algebra import tableaus
from .._algebra.amplitudes import amplitude_layers
from .._algebra.gates import Layer
from .._algebra.paulis import Paulis
from .._algebra.vectors import block_qubits
from .._interop.stim_export import clifford_layers
from .._support import bits
from .._support.limits import MAX_PREPARED_QUBITS, at_most
from ._composite import MatrixProduct, Product
from ._forms import StateForm
from ._named import ghz, w
from ._state import State, form_of

_DENSE = "qubits in a state that is prepared from its amplitudes"


def _gate(name: str, *qubits: int, angle: float | None = None) -> Layer:
    return Layer(name, np.array([qubits]), () if angle is None else (angle,))


def _ghz(n: int) -> list[Layer]:
    """Grows from the middle of a line."""
    middle = (n - 1) // 2
    pairs = [(q, q + 1) for q in range(middle, n - 1)] + [(q, q - 1) for q in range(middle, 0, -1)]
    return [_gate("h", middle), Layer("cx", np.array(pairs).reshape(-1, 2))]


def _w(n: int) -> Iterator[Layer]:
    """Passes the excitation down a line. Each qubit keeps its share."""
    yield _gate("x", 0)
    for q in range(n - 1):
        angle = math.acos((n - q) ** -0.5)
        yield from (_gate("ry", q + 1, angle=-angle), _gate("cz", q, q + 1))
        yield from (_gate("ry", q + 1, angle=angle), _gate("cx", q + 1, q))


def _cz_gates(clifford: Paulis) -> Layer | None:
    """None unless the Clifford is made of CZ gates alone."""
    n = clifford.num_qubits
    plain = tableaus.identity(n)
    edges = bits.unpack(clifford.z[:n], n)
    is_diagonal = np.array_equal(clifford.x, plain.x) and np.array_equal(
        clifford.z[n:], plain.z[n:]
    )
    if not is_diagonal or clifford.negative.any() or edges.diagonal().any():
        return None
    pairs = np.argwhere(edges)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return Layer("cz", pairs[np.argsort(pairs[:, 0] % 2, kind="stable")])  # two rounds on a line


def _frame(clifford: Paulis) -> list[Layer]:
    n = clifford.num_qubits
    if (edges := _cz_gates(clifford)) is not None:
        return [edges]
    if (edges := _cz_gates(clifford.take(np.roll(np.arange(2 * n), n)))) is not None:
        return [Layer("h", np.arange(n)[:, None]), edges]
    return clifford_layers(clifford)


def _shifted(parts: list[tuple[list[Layer], int]]) -> Iterator[Layer]:
    """Circuits of the given widths, side by side."""
    start = 0
    for layers, width in parts:
        yield from (layer._replace(targets=layer.targets + start) for layer in layers)
        start += width


def _layers(form: StateForm) -> list[Layer]:
    n = form.num_qubits
    if isinstance(form, Product):
        return list(_shifted([(_layers(part), part.num_qubits) for part in form.factors]))
    if isinstance(form, MatrixProduct):
        if form.same(form_of(w(n))):
            return list(_w(n))
        at_most(n, MAX_PREPARED_QUBITS, _DENSE)
    if form.same(form_of(ghz(n))):
        return _ghz(n)
    framed = form.framed
    at_most(max(map(block_qubits, framed.blocks), default=0), MAX_PREPARED_QUBITS, _DENSE)
    core = _shifted([(amplitude_layers(block), block_qubits(block)) for block in framed.blocks])
    return [*core, *([] if framed.frame is None else _frame(framed.frame))]


def preparation_of(state: State) -> list[Layer]:
    """For a pure state. Named states get their textbook circuits."""
    return [layer for layer in _layers(form_of(state)) if len(layer.targets)]
