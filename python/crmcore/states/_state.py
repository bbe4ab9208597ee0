"""The state that users hold."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._algebra import mps, paulis, tableaus
from .._algebra.vectors import Mixture
from .._interop import circuits, qiskit_objects
from .._support import bits, checks
from .._support.limits import MAX_CORE_QUBITS, MAX_MATRIX_QUBITS, MAX_MPS_BOND, at_most, reserve
from .._support.types import Array, Endian, Frozen
from ..noise import Channel
from ..noise._channels import action_on
from ..noise._pauli_noise import ListedErrors, LocalErrors, PauliNoise
from ._composite import Evolved, MatrixProduct, Mixed, Noisy, Product, Rotated
from ._forms import Framed, StateForm, fingerprint

_NO_NOISE = PauliNoise()
# Input may be off by this much, as single precision is, and is then normalised.
_TOLERANCE = 2e-5


class State(Frozen):
    """A pure or mixed state of n qubits. Make one with a `from_` method or `crmcore.states`.

    A pure state is held as a Clifford (its frame) applied to a vector of k qubits (its core) and
    |0> on the rest. Costs are polynomial in n and exponential in k only. Noise is held as channels,
    not as a matrix.

    >>> crm.states.magic(100, 10).with_noise(crm.noise.Depolarizing(0.01))
    <State magic(100, 10): 100 qubits, noisy>
    """

    _form: StateForm
    _noise: PauliNoise
    _name: str

    def __init__(self) -> None:
        raise TypeError("make a State with State.from_vector, from_circuit or another from_ method")

    @classmethod
    def from_vector(cls, vector: Any, *, endian: Endian | None = None) -> State:
        """From amplitudes.

        Args:
            vector: Shape (2**n,) and norm 1, or a Qiskit Statevector, which needs no `endian`.
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: A pure state.

        >>> crm.State.from_vector([0, 1, 0, 0], endian="little").to_vector(endian="big").real
        array([0., 0., 1., 0.])
        """
        order = qiskit_objects.endian(endian, vector)
        array = checks.numeric(vector, "vector")
        if not (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)):
            raise ValueError(f"vector must be one row or column, not of shape {array.shape}")
        at_most(checks.qubits_of(array.size, "vector"), MAX_CORE_QUBITS, "qubits in a state vector")
        amplitudes = checks.complex_array(array, "vector").reshape(-1)
        with np.errstate(over="ignore"):
            norm = np.linalg.norm(amplitudes)
        if not abs(norm - 1) <= _TOLERANCE:
            raise ValueError(f"vector is not normalised: its norm is {norm:.6g}")
        amplitudes /= norm
        return make_state(Framed.of_vector(bits.reorder(amplitudes, order)))

    @classmethod
    def from_density_matrix(cls, matrix: Any, *, endian: Endian | None = None) -> State:
        """From a density matrix.

        Args:
            matrix: Shape (2**n, 2**n), or a Qiskit DensityMatrix, which needs no `endian`.
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: The state.

        >>> crm.State.from_density_matrix(np.eye(2) / 2, endian="big").is_pure
        False
        """
        order = qiskit_objects.endian(endian, matrix)
        array = checks.hermitian(matrix, "the density matrix", MAX_MATRIX_QUBITS)
        if abs((trace := np.trace(array).real) - 1) > _TOLERANCE:
            raise ValueError(f"the density matrix is not normalised: its trace is {trace:.6g}")
        weights, vectors = Mixture.of_matrix(bits.reorder(array, order))
        if weights.min() < -_TOLERANCE / 10:
            raise ValueError(
                f"the density matrix is not positive: it has the eigenvalue {weights.min():.3g}"
            )
        kept = weights > 0
        if weights[kept][:-1].sum() < 1e-14:
            return make_state(Framed.of_vector(vectors[-1].copy()))
        return make_state(Mixed(weights[kept] / weights[kept].sum(), vectors[kept]))

    @classmethod
    def from_stabilizers(cls, stabilizers: Iterable[Any]) -> State:
        """The one state that the given Paulis fix.

        Args:
            stabilizers: Signed labels such as "-ZZ", with qubit 0 leftmost, or `stim.PauliString`s.
        Returns: A pure state.

        >>> round(crm.fidelity(crm.State.from_stabilizers(["XX", "+ZZ"]), crm.states.ghz(2)), 9)
        1.0
        """
        if isinstance(stabilizers, str):
            raise TypeError("stabilizers must be a list of Paulis, not one string")
        generators, _ = paulis.parse(stabilizers)
        n = generators.num_qubits
        tableaus.reserve_tableaus(max(n, generators.size))
        if (clashes := _core.anticommutations(generators, generators)).any():
            first = int(clashes.any(axis=1).argmax())
            second = int(bits.unpack(clashes[first], generators.size).argmax())
            raise ValueError(f"stabilizers {first} and {second} anticommute")
        basis, _, signs = _core.canonicalize(generators)
        if signs[n:].any():
            raise ValueError(
                "the stabilizers fix no state: a product of them is minus the identity"
            )
        return make_state(Framed(n, tableaus.preparing(basis, signs, n)))

    @classmethod
    def from_circuit(cls, circuit: Any, *, qubits: Iterable[int] | None = None) -> State:
        """What a circuit makes of |0...0>.

        It may have any gates; each non-Clifford rotation adds at most one qubit to the core.
        Leading resets, delays, barriers and final measurements are ignored.

        Args:
            circuit: A circuit of stim, Qiskit, Cirq, pytket or Braket; a stim tableau or Qiskit
                Clifford; or the `Path` of an OpenQASM or stim file.
            qubits: The state's qubit q is the circuit's `qubits[q]`. No gate may join these qubits
                to the others. By default, all of them.

        Returns: A pure state.

        >>> crm.State.from_circuit(stim.Circuit("H 0\\nCX 0 1\\nM 0 1")).num_qubits
        2
        """
        frame, blocks = circuits.compress_target(circuit, qubits)
        return make_state(Framed(frame.num_qubits, frame, blocks))

    @classmethod
    def from_mps(cls, tensors: Iterable[Any]) -> State:
        """From a normalised matrix product state.

        Args:
            tensors: One array (left bond, 2, right bond) per qubit, the first on qubit 0.
        Returns: A pure state.

        >>> crm.State.from_mps([np.reshape([0.6, 0.8], (1, 2, 1))] * 50).num_qubits
        50
        """
        arrays = [checks.complex_array(t, f"tensor {q}") for q, t in enumerate(tensors)]
        checks.qubit_count(len(arrays))
        left = 1
        for q, array in enumerate(arrays):
            if array.ndim != 3 or array.shape[:2] != (left, 2) or array.size == 0:
                raise ValueError(
                    f"tensor {q} must have shape ({left}, 2, right), not {array.shape}"
                )
            left = array.shape[2]
            at_most(left, MAX_MPS_BOND, "as the bond dimension of an MPS")
        if left != 1:
            raise ValueError(f"the last tensor must end in a bond of dimension 1, not {left}")
        with np.errstate(over="ignore", invalid="ignore"):
            canonical, log_norm = mps.right_canonical(arrays)
        if abs(log_norm) > _TOLERANCE * math.sqrt(len(arrays)):
            exponent, fraction = divmod(log_norm / math.log(2), 1)
            norm = bits.scaled(2**fraction, int(exponent))
            raise ValueError(f"the MPS is not normalised: its norm is {norm:.6g}")
        return make_state(MatrixProduct(canonical))

    @classmethod
    def product(cls, factors: Iterable[Any]) -> State:
        """The tensor product.

        Args:
            factors: States, or one-qubit vectors of shape (2,), the first on the lowest qubits.
        Returns: A state on all their qubits.

        >>> crm.State.product([crm.states.ghz(3), [0.6, 0.8]]).num_qubits
        4
        """
        states = [_as_factor(factor, place) for place, factor in enumerate(factors)]
        n = checks.qubit_count(sum(state.num_qubits for state in states))
        forms: list[StateForm] = []
        noise, start = _NO_NOISE, 0
        for state in states:
            qubits = start + np.arange(state.num_qubits)
            start += state.num_qubits
            own = state._noise
            if own.depolarizing or any(layer.frame is not None for layer in own.local):
                forms.append(Noisy(state._form, own))
                continue
            forms.append(state._form)
            margins = ((qubits[0], n - start), (0, 0))
            local = tuple(LocalErrors(np.pad(layer.probabilities, margins)) for layer in own.local)
            listed = tuple(ListedErrors(errors.embedded(n, qubits), p) for errors, p in own.listed)
            noise = noise.then(PauliNoise(local=local, listed=listed))
        return make_state(Product(forms), noise)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._form.num_qubits

    @property
    def is_pure(self) -> bool:
        """False for a state with incoherent noise, even noise that happens to leave it alone."""
        return self._form.is_pure and self._noise.is_trivial

    @property
    def core_qubits(self) -> int:
        """The size k of the core, before incoherent noise. Each circuit costs about k 2**k."""
        return self._form.framed.core_qubits if self._form.is_pure else self.num_qubits

    def evolve(self, clifford: Any) -> State:
        """Apply a Clifford.

        Args:
            clifford: A stim circuit or tableau, or a Qiskit circuit or Clifford.
        Returns: A new state.

        >>> crm.states.zero(2).evolve(stim.Circuit("X 1")).to_vector(endian="big").real
        array([0., 1., 0., 0.])
        """
        tableau = circuits.to_clifford(clifford, self.num_qubits)
        checks.same_qubits(tableau.num_qubits, self.num_qubits, "the Clifford", "the state")
        return make_state(Evolved(self._form, tableau), self._noise.pushed(tableau))

    def with_noise(self, channel: Channel) -> State:
        """Apply noise.

        Args:
            channel: A channel of `crmcore.noise`.
        Returns: A new state.

        >>> crm.states.ghz(50).with_noise(crm.noise.LocalDepolarizing(1e-3)).is_pure
        False
        """
        action = action_on(channel, self.num_qubits)
        form, noise = self._form, self._noise
        if isinstance(action, PauliNoise):
            return make_state(form, noise.then(action), self._name)
        isotropic = all(frame is None and (p == p[:, :1]).all() for p, frame in noise.local)
        if noise.listed or not isotropic:  # Such noise does not commute with rotations.
            form, noise = Noisy(form, noise), _NO_NOISE
        return make_state(Rotated(form, action), noise, self._name)

    def to_vector(self, *, endian: Endian) -> Array:
        """The amplitudes of a pure state, up to a global phase.

        Args:
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: Shape (2**n,), complex.

        >>> np.abs(crm.states.ghz(2).to_vector(endian="little")).round(3)
        array([0.707, 0.   , 0.   , 0.707])
        """
        order = checks.endian(endian)
        vector = require_pure(self, "the state")._form.vector
        reserve(2 * vector.nbytes, f"a state vector of {self.num_qubits} qubits")
        return vector.copy() if order == "big" else bits.reorder(vector, order)

    def to_density_matrix(self, *, endian: Endian) -> Array:
        """The density matrix.

        Args:
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: Shape (2**n, 2**n), complex.

        >>> crm.states.zero(1).to_density_matrix(endian="big").real
        array([[1., 0.],
               [0., 0.]])
        """
        order = checks.endian(endian)
        return bits.reorder(Noisy(self._form, self._noise).matrix(), order)

    @cached_property
    def _mixture(self) -> Mixture:
        if not self._noise.has_errors:
            return self._form.mixture
        return Noisy(self._form, self._noise._replace(depolarizing=0.0)).mixture

    @cached_property
    def _key(self) -> bytes:
        return fingerprint(self._form, self._noise)

    def __eq__(self, other: object) -> bool:
        """Whether both were built alike. To compare physically, use `fidelity`."""
        return isinstance(other, State) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        title = f"State {self._name}".rstrip()
        noisy = not self._noise.is_trivial or isinstance(self._form, Rotated)
        kind = "noisy" if noisy else "pure" if self.is_pure else "mixed"
        return f"<{title}: {self.num_qubits} qubits, {kind}>"


def make_state(form: StateForm, noise: PauliNoise = _NO_NOISE, name: str = "") -> State:
    state = State.__new__(State)
    state._set(_form=form, _noise=noise, _name=name)
    return state


def form_of(state: State) -> StateForm:
    return state._form


def noise_of(state: State) -> PauliNoise:
    return state._noise


def name_of(state: State) -> str:
    """Empty for a state that has none."""
    return state._name


def title_of(state: State) -> str:
    return state._name or f"state {state._key.hex()[:12]}"


def mixture_of(state: State) -> Mixture:
    """The dense form with all noise but the depolarizing."""
    return state._mixture


def undepolarized(state: State) -> State:
    if not state._noise.depolarizing:
        return state
    return make_state(state._form, state._noise._replace(depolarizing=0.0))


def _as_factor(factor: Any, place: int) -> State:
    if isinstance(factor, State):
        return factor
    if checks.numeric(factor, f"factor {place}").size != 2:
        raise ValueError(f"factor {place} must be a State or a vector of two amplitudes")
    vector = State.from_vector(np.asarray(factor), endian="big")._form.vector
    return make_state(Framed(1, None) if vector[1] == 0 else Framed.of_vector(vector))


def require_pure(state: object, name: str) -> State:
    checked = checks.instance(state, State, name)
    if not checked.is_pure:
        raise ValueError(f"{name} must be pure, but it is mixed or has incoherent noise")
    return checked
