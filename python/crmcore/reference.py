"""Dense NumPy references, straight from the definitions, for validating faster code.

Nothing here uses the rest of crmcore. Vectors and matrices are big-endian: qubit 0 is the most
significant bit of an index and the first factor of a Kronecker product. Costs grow as 4**n or
worse, so keep n small.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "circuit_estimate",
    "circuit_unitary",
    "density_matrix",
    "depolarize",
    "ensemble_variances",
    "fidelity",
    "haar_variances",
    "kron",
    "local_pauli_channel",
    "pauli_bases",
    "pauli_channel",
    "pauli_matrix",
    "pauli_spectrum",
    "probabilities",
    "shot_estimates",
    "sre",
    "stabilizer_bases",
    "twisted_cross_characteristic",
]

_Array: TypeAlias = NDArray[Any]

_GATES: dict[str, _Array] = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "S": np.diag([1, 1j]),
    "S_DAG": np.diag([1, -1j]),
    "T": np.diag([1, np.exp(0.25j * np.pi)]),
    "CX": np.eye(4)[[0, 1, 3, 2]],
    "CZ": np.diag([1, 1, 1, -1]),
}


def _qubits(array: _Array) -> int:
    return len(array).bit_length() - 1


def _labels(n: int) -> list[str]:
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)]


def kron(factors: Iterable[_Array]) -> _Array:
    """The tensor product.

    Args:
        factors: Vectors or matrices, the first on qubit 0.
    Returns: A vector or a matrix.

    >>> crm.reference.kron([np.array([0, 1]), np.array([1, 0])])
    array([0, 0, 1, 0])
    """
    return reduce(np.kron, factors)


def pauli_matrix(label: str) -> _Array:
    """The matrix of a Pauli operator.

    Args:
        label: Such as "XIZ", with qubit 0 leftmost.
    Returns: Shape (d, d).

    >>> crm.reference.pauli_matrix("Z")
    array([[ 1,  0],
           [ 0, -1]])
    """
    return kron(_GATES[letter].copy() for letter in label)


def circuit_unitary(text: str, n: int) -> _Array:
    """The unitary of a circuit of the gates I, X, Y, Z, H, S, S_DAG, T, CX and CZ.

    Args:
        text: One name and its targets per line, as stim prints them.
        n: The number of qubits.
    Returns: Shape (d, d).

    >>> crm.reference.circuit_unitary("X 0", 1).real
    array([[0., 1.],
           [1., 0.]])
    """
    unitary = np.eye(2**n, dtype=complex).reshape((2,) * n + (2**n,))
    for name, *words in filter(None, map(str.split, text.splitlines())):
        size = _qubits(_GATES[name])
        gate = _GATES[name].reshape((2,) * (2 * size))
        for targets in np.array(words, int).reshape(-1, size).tolist():
            acted = np.tensordot(gate, unitary, (list(range(size, 2 * size)), targets))
            unitary = np.moveaxis(acted, range(size), targets)
    return unitary.reshape(2**n, 2**n)


def density_matrix(state: _Array) -> _Array:
    """A vector's projector, or a matrix as it is.

    Args:
        state: A vector (d,) or a matrix (d, d).
    Returns: Shape (d, d).

    >>> crm.reference.density_matrix(np.array([0, 1]))
    array([[0, 0],
           [0, 1]])
    """
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def depolarize(state: _Array, p: float) -> _Array:
    """(1 − p) rho + p/d.

    Args:
        state: A vector (d,) or a matrix (d, d).
        p: A probability.
    Returns: Shape (d, d).

    >>> crm.reference.depolarize(np.array([1, 0]), 0.5).diagonal()
    array([0.75, 0.25])
    """
    return (1 - p) * density_matrix(state) + p * np.eye(len(state)) / len(state)


def pauli_channel(state: _Array, errors: Mapping[str, float]) -> _Array:
    """The state after at most one of the errors.

    Args:
        state: A vector (d,) or a matrix (d, d).
        errors: The probability of each label, such as "XIZ".
    Returns: Shape (d, d).

    >>> crm.reference.pauli_channel(np.array([1, 0]), {"X": 0.1}).diagonal()
    array([0.9, 0.1])
    """
    rho = density_matrix(state)
    result = (1 - sum(errors.values())) * rho
    for label, p in errors.items():
        result = result + p * pauli_matrix(label) @ rho @ pauli_matrix(label)
    return result


def local_pauli_channel(state: _Array, px: float, py: float, pz: float) -> _Array:
    """The state after independent errors on every qubit.

    Args:
        state: A vector (d,) or a matrix (d, d).
        px, py, pz: The probabilities of X, Y and Z on one qubit.
    Returns: Shape (d, d).

    >>> crm.reference.local_pauli_channel(np.array([1, 0]), 0.1, 0.1, 0.1).diagonal().real
    array([0.8, 0.2])
    """
    n = _qubits(state)
    for q in range(n):
        labels = ("I" * q + letter + "I" * (n - 1 - q) for letter in "XYZ")
        state = pauli_channel(state, dict(zip(labels, (px, py, pz), strict=True)))
    return state


def fidelity(first: _Array, second: _Array) -> float:
    """‖√rho √sigma‖₁².

    Args:
        first, second: Vectors (d,) or matrices (d, d).
    Returns: A number in [0, 1].

    >>> round(crm.reference.fidelity(np.array([1, 0]), np.eye(2) / 2), 9)
    0.5
    """
    for vector, other in ((first, second), (second, first)):
        if vector.ndim == 1:
            return float((vector.conj() @ density_matrix(other) @ vector).real)
    return float(np.sqrt(np.abs(np.linalg.eigvals(first @ second))).sum() ** 2)


def probabilities(state: _Array, unitary: _Array) -> _Array:
    """<s| U rho U† |s> for every outcome s.

    Args:
        state: A vector (d,) or a matrix (d, d).
        unitary: U, shape (d, d), applied before measuring Z.
    Returns: Shape (d,).

    >>> crm.reference.probabilities(np.array([1, 0]), crm.reference.pauli_matrix("X"))
    array([0, 1])
    """
    return np.asarray(np.einsum("sa,sa->s", unitary @ density_matrix(state), unitary.conj()).real)


def pauli_spectrum(operator: _Array) -> _Array:
    """tr(P A) for all labels in alphabetical order.

    Args:
        operator: A: a matrix (d, d), or a vector (d,) for its projector.
    Returns: Shape (d²,).

    >>> crm.reference.pauli_spectrum(np.array([0, 1]))
    array([ 1.,  0.,  0., -1.])
    """
    matrix = density_matrix(operator)
    return np.array([np.vdot(pauli_matrix(p), matrix).real for p in _labels(_qubits(matrix))])


def twisted_cross_characteristic(first: _Array, second: _Array) -> _Array:
    """tr(A P B P) for all labels in alphabetical order.

    Args:
        first, second: A and B: matrices (d, d), or vectors (d,) for their projectors.
    Returns: Shape (d²,).

    >>> crm.reference.twisted_cross_characteristic(np.array([1, 0]), np.array([1, 0]))
    array([1., 0., 0., 1.])
    """
    a, b = density_matrix(first), density_matrix(second)
    return np.array([np.trace(a @ p @ b @ p).real for p in map(pauli_matrix, _labels(_qubits(a)))])


def sre(state: _Array, alpha: float = 2) -> float:
    """The stabilizer Rényi entropy.

    Args:
        state: A vector (d,) or a matrix (d, d).
        alpha: Its order, at least 0.
    Returns: The entropy in bits.

    >>> round(crm.reference.sre(np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)), 4)
    0.415
    """
    squares = pauli_spectrum(state) ** 2
    squares = squares[squares > 1e-24]
    if alpha == 1:
        return float(-(squares * np.log2(squares)).sum() / squares.sum())
    return float(np.log2((squares**alpha).sum() / squares.sum()) / (1 - alpha))


@cache
def stabilizer_bases(n: int) -> tuple[str, ...]:
    """One circuit for each stabilizer basis, found by a search of the Clifford group.

    Args:
        n: The number of qubits.
    Returns: Texts for `circuit_unitary`.

    >>> [len(crm.reference.stabilizer_bases(n)) for n in (1, 2)]
    [3, 15]
    """
    paulis = np.array([pauli_matrix(label) for label in _labels(n)])
    names = [f"{gate} {q}" for gate in "HS" for q in range(n)]
    names += [f"CX {a} {b}" for a, b in itertools.permutations(range(n), 2)]
    gates = {name: circuit_unitary(name, n) for name in names}
    found: dict[bytes, str] = {}
    queue = [(f"I {n - 1}", np.eye(2**n, dtype=complex))]
    for text, unitary in queue:
        # A basis is known by the Paulis that have a definite value in its first state.
        key = (np.abs(paulis @ unitary[0].conj() @ unitary[0]) > 0.5).tobytes()
        if key not in found:
            found[key] = text
            queue += [(f"{name}\n{text}", unitary @ gate) for name, gate in gates.items()]
    return tuple(found.values())


def pauli_bases(n: int) -> dict[str, _Array]:
    """The 3**n Pauli bases.

    Args:
        n: The number of qubits.
    Returns: The unitary (d, d) of each, by its label.

    >>> list(crm.reference.pauli_bases(1))
    ['X', 'Y', 'Z']
    """
    turns = {"X": _GATES["H"], "Y": _GATES["H"] @ _GATES["S_DAG"], "Z": _GATES["I"]}
    return {
        "".join(b): kron(turns[x].copy() for x in b) for b in itertools.product("XYZ", repeat=n)
    }


def _inverse_channel(observable: _Array, local: bool) -> _Array:
    d, n = len(observable), _qubits(observable)
    if not local:
        return np.asarray((d + 1) * observable - np.trace(observable) * np.eye(d))
    terms = zip(_labels(n), pauli_spectrum(observable), strict=True)
    return np.asarray(
        sum(3 ** (n - p.count("I")) * value / d * pauli_matrix(p) for p, value in terms)
    )


def shot_estimates(observable: _Array, unitary: _Array, *, local: bool = False) -> _Array:
    """The single-shot estimate for each outcome, in a global 2-design or a local ensemble.

    Args:
        observable: A Hermitian matrix (d, d), or a vector (d,) for its projector.
        unitary: U, shape (d, d), applied before measuring Z.
        local: Whether the ensemble acts on each qubit separately.
    Returns: Shape (d,).

    >>> crm.reference.shot_estimates(crm.reference.pauli_matrix("Z"), np.eye(2))
    array([ 3., -3.])
    """
    return probabilities(_inverse_channel(density_matrix(observable), local), unitary)


def circuit_estimate(
    observable: _Array,
    unitary: _Array,
    frequencies: _Array,
    prior: _Array | None = None,
    *,
    local: bool = False,
) -> float:
    """One circuit's CRM estimate; without a prior, its thrifty estimate.

    Args:
        observable: A Hermitian matrix (d, d), or a vector (d,) for its projector.
        unitary: U, shape (d, d), applied before measuring Z.
        frequencies: Of each outcome, shape (d,), with the sum 1.
        prior: A vector (d,), a matrix (d, d) or None.
        local: Whether the ensemble acts on each qubit separately.
    Returns: The estimate of the observable's mean.

    >>> zero = np.array([1, 0])
    >>> round(crm.reference.circuit_estimate(zero, np.eye(2), np.array([0.9, 0.1]), zero), 9)
    0.7
    """
    weights = shot_estimates(observable, unitary, local=local)
    if prior is None:
        return float(frequencies @ weights)
    known = np.trace(density_matrix(observable) @ density_matrix(prior)).real
    return float((frequencies - probabilities(prior, unitary)) @ weights + known)


def ensemble_variances(
    observable: _Array,
    state: _Array,
    prior: _Array | None,
    unitaries: Sequence[_Array],
    *,
    local: bool = False,
) -> tuple[float, float, float]:
    """The exact variances, by going through every unitary of a finite ensemble.

    Args:
        observable: A Hermitian matrix (d, d), or a vector (d,) for its projector.
        state, prior: Vectors (d,) or matrices (d, d). The prior may be None.
        unitaries: The ensemble, as matrices (d, d).
        local: Whether the ensemble acts on each qubit separately.
    Returns: V(O,rho), V*(O,rho) and V*(O,Δ).

    >>> bases = list(crm.reference.pauli_bases(1).values())
    >>> zero = np.array([1, 0])
    >>> np.round(crm.reference.ensemble_variances(zero, zero, zero, bases), 9)
    array([0.5, 0.5, 0. ])
    """
    rho, inverted = density_matrix(state), _inverse_channel(density_matrix(observable), local)
    delta = rho if prior is None else rho - density_matrix(prior)
    weights, of_rho, of_delta = (
        np.array([probabilities(m, u) for u in unitaries]) for m in (inverted, rho, delta)
    )
    means = (weights * of_rho).sum(axis=1)
    single = (weights**2 * of_rho).sum(axis=1).mean() - means.mean() ** 2
    return float(single), float(means.var()), float((weights * of_delta).sum(axis=1).var())


def _cycles(permutation: Sequence[int]) -> list[list[int]]:
    cycles: list[list[int]] = []
    for start in range(len(permutation)):
        if not any(start in cycle for cycle in cycles):
            cycles.append([start])
            while permutation[cycles[-1][-1]] != start:
                cycles[-1].append(permutation[cycles[-1][-1]])
    return cycles


def _haar_moment(operators: Sequence[_Array], outcomes: Sequence[int]) -> float:
    """The Haar mean of the product of <s_j| U A_j U† |s_j>, by Weingarten's sum."""
    d = len(operators[0])
    group = list(itertools.permutations(range(len(operators))))
    gram = [[float(d) ** len(_cycles([a.index(i) for i in b])) for a in group] for b in group]
    traces = [
        np.prod([np.trace(reduce(np.matmul, [operators[j] for j in c])) for c in _cycles(p)])
        for p in group
    ]
    matches = [all(outcomes[j] == outcomes[i] for i, j in enumerate(p)) for p in group]
    return float((np.array(traces) @ np.linalg.pinv(gram, 1e-10) @ matches).real)


def haar_variances(
    observable: _Array, state: _Array, prior: _Array | None
) -> tuple[float, float, float]:
    """The exact variances for a unitary 4-design, by a sum over permutations.

    Args:
        observable: A Hermitian matrix (d, d), or a vector (d,) for its projector.
        state, prior: Vectors (d,) or matrices (d, d). The prior may be None.
    Returns: V(O,rho), V*(O,rho) and V*(O,Δ).

    >>> zero = np.array([1, 0])
    >>> np.round(crm.reference.haar_variances(zero, zero, zero), 9)
    array([0.5, 0.2, 0. ])
    """
    rho, matrix = density_matrix(state), density_matrix(observable)
    d, f = len(rho), _inverse_channel(matrix, local=False)

    def between(tau: _Array) -> float:
        same, different = (_haar_moment([f, tau, f, tau], [0, 0, t, t]) for t in (0, 1))
        return float(d * same + d * (d - 1) * different - np.trace(matrix @ tau).real ** 2)

    single = d * _haar_moment([f, f, rho], [0, 0, 0]) - np.trace(matrix @ rho).real ** 2
    return (
        float(single),
        between(rho),
        between(rho if prior is None else rho - density_matrix(prior)),
    )
