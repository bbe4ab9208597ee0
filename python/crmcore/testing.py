"""Hypothesis strategies. They need Hypothesis, which the [testing] extra brings.

Most yield a `Case`: an object of crmcore, and the same thing as a dense big-endian array that
`crmcore.reference` built independently.

>>> from hypothesis import given, settings
>>> @settings(max_examples=5, deadline=None, database=None)
... @given(crm.testing.states(2))
... def check(case):
...     assert np.allclose(case.value.to_density_matrix(endian="big"), case.dense)
>>> check()
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import stim

from . import noise, reference
from ._ensembles.registry import ensemble_named
from ._observables import Observable
from ._settings.sequences import sample_settings
from ._settings.setting import Setting
from ._support.runtime import optional
from ._support.types import Array, EnsembleName
from .states._named import zero
from .states._state import State

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = optional("hypothesis.strategies", "testing")

__all__ = [
    "Case",
    "channels",
    "clifford_circuits",
    "mps_states",
    "noisy",
    "observables",
    "pauli_labels",
    "pure_states",
    "seeds",
    "settings",
    "states",
    "unitaries",
    "vectors",
]


class Case(NamedTuple):
    """A crmcore object and its independent counterpart.

    Attributes:
        value: The crmcore object.
        dense: A big-endian array; for a channel, a function on density matrices.
    """

    value: Any
    dense: Any


def seeds() -> st.SearchStrategy[int]:
    """Seeds.

    Returns: A strategy of whole numbers below 2**32.

    >>> from hypothesis import find
    >>> find(crm.testing.seeds(), bool)
    1
    """
    return st.integers(0, 2**32 - 1)


def _gaussian(seed: int, *shape: int) -> Array:
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def vectors(n: int) -> st.SearchStrategy[Array]:
    """Unit vectors: generic ones, and ones with many zero and equal amplitudes.

    Args:
        n: The number of qubits.
    Returns: A strategy of complex arrays (2**n,).

    >>> from hypothesis import find
    >>> find(crm.testing.vectors(3), np.any).shape
    (8,)
    """
    generic = seeds().map(lambda seed: _gaussian(seed, 2**n))
    coarse = generic.map(lambda v: np.round(v / np.abs(v).max()))
    return st.one_of(generic, coarse).map(lambda v: v / np.linalg.norm(v))


def unitaries(n: int) -> st.SearchStrategy[Array]:
    """Generic unitary matrices.

    Args:
        n: The number of qubits.
    Returns: A strategy of complex arrays (2**n, 2**n).

    >>> from hypothesis import find
    >>> find(crm.testing.unitaries(2), np.any).shape
    (4, 4)
    """
    return seeds().map(lambda seed: np.linalg.qr(_gaussian(seed, 2**n, 2**n))[0])


def pauli_labels(n: int, letters: str = "IXYZ") -> st.SearchStrategy[str]:
    """Dense Pauli labels.

    Args:
        n: The number of qubits.
        letters: The letters that may occur.
    Returns: A strategy of texts of n letters.

    >>> from hypothesis import find
    >>> find(crm.testing.pauli_labels(3, "XZ"), bool)
    'XXX'
    """
    return st.text(letters, min_size=n, max_size=n)


def clifford_circuits(n: int) -> st.SearchStrategy[str]:
    """Clifford circuits in stim's syntax, from empty to deep.

    Args:
        n: The number of qubits.
    Returns: A strategy of texts.

    >>> from hypothesis import find
    >>> stim.Circuit(find(crm.testing.clifford_circuits(3), bool)).num_qubits
    3
    """

    def build(seed: int, length: int) -> str:
        rng = np.random.default_rng(seed)
        names = ["H", "H", "S", "S_DAG", "X", "Y", "Z", *(["CX", "CX", "CZ"] if n > 1 else [])]
        lines = [f"I {n - 1}"]
        for name in rng.choice(names, length):
            targets = rng.choice(n, 2 if name.startswith("C") else 1, replace=False)
            lines.append(" ".join([name, *map(str, targets)]))
        return "\n".join(lines)

    return st.builds(build, seeds(), st.sampled_from([0, 1, n, 4 * n, 6 * n * n]))


@st.composite
def pure_states(draw: st.DrawFn, n: int, core_qubits: int | None = None) -> Case:
    """A Clifford frame around a core of any size, in factors. `dense` is the vector.

    Args:
        n: The number of qubits.
        core_qubits: The size of the core; by default any.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.pure_states(3, core_qubits=1), bool).value.core_qubits
    1
    """
    k = left = draw(st.integers(0, n)) if core_qubits is None else core_qubits
    parts = []
    while left:
        size = draw(st.integers(1, left))
        parts.append(draw(vectors(size)))
        left -= size
    factors = [State.from_vector(part, endian="big") for part in parts]
    state = State.product([*factors, zero(n - k)] if k < n else factors)
    circuit = draw(clifford_circuits(n))
    core = reference.kron([*parts, np.eye(2 ** (n - k))[0]])
    return Case(state.evolve(stim.Circuit(circuit)), reference.circuit_unitary(circuit, n) @ core)


@st.composite
def mps_states(draw: st.DrawFn, n: int, bond: int = 2) -> Case:
    """Matrix product states in no special gauge. `dense` is the vector.

    Args:
        n: The number of qubits.
        bond: The largest bond dimension.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.mps_states(3), bool).dense.shape
    (8,)
    """
    bonds = [1, *(draw(st.integers(1, bond)) for _ in range(n - 1)), 1]
    tensors = [_gaussian(draw(seeds()) + q, bonds[q], 2, bonds[q + 1]) for q in range(n)]
    vector = tensors[0]
    for tensor in tensors[1:]:
        vector = np.tensordot(vector, tensor, 1)
    norm = np.linalg.norm(vector)
    return Case(State.from_mps([tensors[0] / norm, *tensors[1:]]), vector.ravel() / norm)


@st.composite
def channels(draw: st.DrawFn, n: int, coherent: bool = True) -> Case:
    """Channels of every kind.

    Args:
        n: The number of qubits.
        coherent: Whether rotations may occur.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.channels(2), bool).value
    Depolarizing(0)
    """
    rates = st.sampled_from([0.0, 1e-3, 0.02, 0.1, 0.25, 1 / 3])
    kind = draw(
        st.sampled_from(["depolarizing", "local Pauli", "listed", "rotation"][: 3 + coherent])
    )
    if kind == "depolarizing":
        p = 3 * draw(rates)
        return Case(noise.Depolarizing(p), lambda rho: reference.depolarize(rho, p))
    if kind == "local Pauli":
        px, py, pz = draw(st.one_of(st.tuples(rates, rates, rates), rates.map(lambda p: (p, p, p))))
        return Case(
            noise.LocalPauli(px, py, pz), lambda rho: reference.local_pauli_channel(rho, px, py, pz)
        )
    if kind == "listed":
        errors = draw(st.dictionaries(pauli_labels(n), rates, min_size=1, max_size=3))
        return Case(noise.PauliChannel(errors), lambda rho: reference.pauli_channel(rho, errors))
    matrices = [draw(unitaries(1)) for _ in range(n)]
    whole = reference.kron(matrices)
    return Case(
        noise.LocalUnitary(matrices),
        lambda rho: whole @ reference.density_matrix(rho) @ whole.conj().T,
    )


@st.composite
def noisy(draw: st.DrawFn, case: Case, coherent: bool = True, most: int = 2) -> Case:
    """A state after some noise. `dense` is the density matrix.

    Args:
        case: The state to start from.
        coherent: Whether rotations may occur.
        most: The largest number of channels.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.pure_states(2).flatmap(crm.testing.noisy), bool).dense.shape
    (4, 4)
    """
    state, rho = case.value, reference.density_matrix(case.dense)
    for channel, action in draw(st.lists(channels(state.num_qubits, coherent), max_size=most)):
        state, rho = state.with_noise(channel), action(rho)
    return Case(state, rho)


def states(n: int) -> st.SearchStrategy[Case]:
    """Pure, noisy and mixed states of every kind. `dense` is the density matrix.

    Args:
        n: The number of qubits.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.states(2), bool).dense.shape
    (4, 4)
    """

    def mixed(seed: int, rank: int) -> Case:
        root = _gaussian(seed, 2**n, rank)
        rho = root @ root.conj().T / np.linalg.norm(root) ** 2
        return Case(State.from_density_matrix(rho, endian="big"), rho)

    matrices = st.builds(mixed, seeds(), st.integers(1, 2**n))
    return st.one_of(pure_states(n), mps_states(n), matrices).flatmap(noisy)


@st.composite
def observables(draw: st.DrawFn, n: int) -> Case:
    """Projectors, Pauli labels, sums of Paulis and matrices. `dense` is the matrix.

    Args:
        n: The number of qubits.
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.observables(2), bool).dense.shape
    (4, 4)
    """
    kind = draw(st.sampled_from(["projector", "label", "sum", "matrix"]))
    if kind == "projector":
        state, vector = draw(st.one_of(pure_states(n), mps_states(n)))
        return Case(state, reference.density_matrix(vector))
    if kind == "label":
        label = draw(pauli_labels(n))
        return Case(label, reference.pauli_matrix(label))
    if kind == "sum":
        weights = st.integers(-20, 20).map(lambda tenths: tenths / 10)
        terms = draw(st.dictionaries(pauli_labels(n), weights, min_size=1, max_size=5))
        return Case(terms, sum(w * reference.pauli_matrix(p) for p, w in terms.items()))
    square = _gaussian(draw(seeds()), 2**n, 2**n)
    matrix = (square + square.conj().T) / 2**n
    return Case(Observable.from_matrix(matrix, endian="big"), matrix)


@st.composite
def settings(draw: st.DrawFn, n: int, ensemble: EnsembleName = "clifford") -> Case:
    """Sampled settings and users' own. `dense` is the unitary.

    Args:
        n: The number of qubits.
        ensemble: "clifford", "pauli", "haar" or "local_haar".
    Returns: A strategy of `Case`s.

    >>> from hypothesis import find
    >>> find(crm.testing.settings(2, "pauli"), bool).value.ensemble
    'pauli'
    """
    family = ensemble_named(ensemble)
    if not family.encoding.is_stabilizer:
        if family.is_design:
            unitary = draw(unitaries(n))
            return Case(Setting.from_unitary(unitary, endian="big"), unitary)
        matrices = [draw(unitaries(1)) for _ in range(n)]
        return Case(Setting.from_local_unitaries(matrices), reference.kron(matrices))
    if family.is_design and draw(st.booleans()):
        circuit = draw(clifford_circuits(n))
        return Case(
            Setting.from_clifford(stim.Circuit(circuit)), reference.circuit_unitary(circuit, n)
        )
    setting = sample_settings(n, 1, ensemble=ensemble, seed=draw(seeds()))[0]
    return Case(setting, reference.circuit_unitary(str(setting.to_stim(measure=False)), n))
