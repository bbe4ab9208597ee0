"""The channels that users name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._algebra import paulis
from .._algebra.paulis import Paulis
from .._support import checks
from .._support.types import Array, Frozen
from ._pauli_noise import ListedErrors, LocalErrors, PauliNoise

# Probabilities that should add up to 1 may pass it by this much.
_ROUNDING = 1e-12


class Channel(Frozen):
    """The base of all noise channels."""

    def _on(self, n: int) -> PauliNoise | Array:
        """The channel on n qubits: Pauli noise, or one unitary per qubit."""
        raise TypeError("use one of the channels in crmcore.noise, not their base class")


def action_on(channel: Channel, n: int) -> PauliNoise | Array:
    return checks.instance(channel, Channel, "channel")._on(n)


def _per_qubit(array: Array, shared: bool, n: int) -> Array:
    if shared:
        return np.repeat(array[None], n, axis=0)
    checks.same_qubits(len(array), n, "the channel", "the state")
    return array


class Depolarizing(Channel):
    """rho → (1 − p) rho + p/d, on all qubits together.

    Args:
        p: The probability that the state is replaced by the maximally mixed one.

    >>> bell = crm.states.ghz(2)
    >>> round(crm.fidelity(bell.with_noise(crm.noise.Depolarizing(0.1)), bell), 6)
    0.925
    """

    p: float

    def __init__(self, p: float) -> None:
        self._set(p=checks.probability(p, "p"))

    def _on(self, n: int) -> PauliNoise:
        return PauliNoise(depolarizing=self.p)

    def __repr__(self) -> str:
        return f"Depolarizing({self.p:g})"


def _rates(value: ArrayLike, name: str) -> Array:
    array = checks.numeric(value, name)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be one probability, or one per qubit")
    return np.reshape([checks.probability(p, name) for p in array.ravel().tolist()], array.shape)


class LocalPauli(Channel):
    """X, Y or Z on every qubit, independently.

    Args:
        px, py, pz: Their probabilities. Each is a number, or has the shape (n,).

    >>> crm.noise.LocalPauli(0.001, 0, 0.01)
    LocalPauli(0.001, 0, 0.01)
    """

    probabilities: Array
    """Of X, Y and Z: shape (3,), or (n, 3)."""

    def __init__(self, px: ArrayLike, py: ArrayLike, pz: ArrayLike) -> None:
        rates = [_rates(px, "px"), _rates(py, "py"), _rates(pz, "pz")]
        if len({rate.shape for rate in rates} - {()}) > 1:
            raise ValueError("px, py and pz differ in length")
        probabilities = np.stack(np.broadcast_arrays(*rates), axis=-1)
        if (total := probabilities.sum(axis=-1).max()) > 1 + _ROUNDING:
            raise ValueError(f"px + py + pz must be at most 1, not {total:g}")
        self._set(probabilities=probabilities)

    def _on(self, n: int) -> PauliNoise:
        probabilities = _per_qubit(self.probabilities, self.probabilities.ndim == 1, n)
        return PauliNoise(local=(LocalErrors(probabilities),) if probabilities.any() else ())

    def __repr__(self) -> str:
        if self.probabilities.ndim == 2:
            return f"<{type(self).__name__} on {len(self.probabilities)} qubits>"
        return "LocalPauli({:g}, {:g}, {:g})".format(*self.probabilities)


class LocalDepolarizing(LocalPauli):
    """X, Y and Z with probability p/3 each on every qubit, as stim's DEPOLARIZE1.

    Args:
        p: The probability of an error on one qubit: a number, or shape (n,).

    >>> crm.noise.LocalDepolarizing(0.003).probabilities
    array([0.001, 0.001, 0.001])
    """

    def __init__(self, p: ArrayLike) -> None:
        third = _rates(p, "p") / 3
        super().__init__(third, third, third)

    def __repr__(self) -> str:
        if self.probabilities.ndim == 2:
            return super().__repr__()
        return f"LocalDepolarizing({self.probabilities.sum():g})"


class PauliChannel(Channel):
    """Listed Pauli errors, of which at most one occurs. The rest is the identity.

    Args:
        errors: The probability of each label, such as "ZII" (qubit 0 leftmost) or "X0*X2".

    >>> crm.noise.PauliChannel({"ZII": 0.01, "X0*X2": 0.002}).errors
    {'ZII': 0.01, 'XIX': 0.002}
    """

    _paulis: Paulis
    _probabilities: Array
    _fixed_width: bool

    def __init__(self, errors: Mapping[str, float]) -> None:
        if not isinstance(errors, Mapping):
            raise TypeError(
                f"errors must map labels to probabilities, not be a {type(errors).__name__}"
            )
        weights = [checks.probability(p, f"the probability of {e}") for e, p in errors.items()]
        if (total := math.fsum(weights)) > 1 + _ROUNDING:
            raise ValueError(f"the probabilities of the errors add up to {total:g}, more than 1")
        parsed, fixed_width = paulis.parse(errors)
        self._set(_paulis=parsed, _probabilities=np.array(weights), _fixed_width=fixed_width)

    @classmethod
    def _from_arrays(cls, errors: Paulis, probabilities: Array) -> PauliChannel:
        channel = cls.__new__(cls)
        channel._set(_paulis=errors, _probabilities=probabilities, _fixed_width=True)
        return channel

    @property
    def errors(self) -> dict[str, float]:
        """The probability of each error."""
        errors: dict[str, float] = {}
        for label, p in zip(self._paulis.labels(), self._probabilities.tolist(), strict=True):
            errors[label] = errors.get(label, 0) + p
        return errors

    def _on(self, n: int) -> PauliNoise:
        errors = paulis.widen(self._paulis, self._fixed_width, n, "the channel", "the state")
        rows = np.flatnonzero((self._probabilities > 0) & (errors.x | errors.z).any(axis=1))
        listed = ListedErrors(errors.take(rows), self._probabilities[rows])
        return PauliNoise(listed=(listed,) if len(rows) else ())

    def __repr__(self) -> str:
        if self._paulis.size * self._paulis.num_qubits <= 24:
            return f"PauliChannel({self.errors})"
        return f"<PauliChannel: {self._paulis.size} errors, total {self._probabilities.sum():g}>"


class LocalUnitary(Channel):
    """Coherent noise: a unitary on each qubit.

    Args:
        matrices: Shape (n, 2, 2), or (2, 2) for the same one on every qubit.

    >>> flip = crm.noise.LocalUnitary([[0, 1], [1, 0]])
    >>> crm.states.zero(1).with_noise(flip).to_vector(endian="big").real
    array([0., 1.])
    """

    matrices: Array

    def __init__(self, matrices: Any) -> None:
        array = checks.complex_array(matrices, "matrices")
        if array.ndim not in (2, 3) or array.shape[-2:] != (2, 2) or array.size == 0:
            raise ValueError(f"matrices must have shape (n, 2, 2) or (2, 2), not {array.shape}")
        self._set(matrices=checks.unitaries(array, "matrices"))

    def _on(self, n: int) -> Array:
        return _per_qubit(self.matrices, self.matrices.ndim == 2, n)

    def __repr__(self) -> str:
        where = "every qubit" if self.matrices.ndim == 2 else f"{len(self.matrices)} qubits"
        return f"<LocalUnitary on {where}>"
