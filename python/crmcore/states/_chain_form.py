"""The Pauli spectrum of a noisy MPS as a chain, and the difference of two such spectra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._algebra import chains, tables
from .._algebra.chains import Chain
from .._algebra.paulis import COMMUTATION
from .._support.limits import NotApplicable, reserve
from .._support.types import Array
from ..noise._pauli_noise import ListedErrors, PauliNoise
from ._composite import Noisy, Rotated
from ._forms import StateForm, fingerprint
from ._state import State


class _Local(NamedTuple):
    deviations: Array  # (n, 4, 4): each qubit's Pauli transfer matrix, less the identity

    def apply(self, chain: Chain) -> Chain:
        return chains.transformed(chain, np.eye(4) + self.deviations)

    def change(self, chain: Chain) -> Chain:
        return chains.change(chain, self.deviations)


class _Errors(NamedTuple):
    listed: ListedErrors

    def _weighted(self, chain: Chain, identity_weight: float) -> Chain:
        errors, probabilities = self.listed
        reserve(64 * errors.size * errors.num_qubits, "the listed errors as a chain")
        codes = np.pad(errors.codes(), ((1, 0), (0, 0)))
        weights = np.concatenate([[identity_weight - probabilities.sum()], probabilities])
        return chains.pointwise(
            chains.mixture(weights, COMMUTATION[codes].transpose(1, 2, 0)), chain
        )

    def apply(self, chain: Chain) -> Chain:
        return self._weighted(chain, 1)

    def change(self, chain: Chain) -> Chain:
        return self._weighted(chain, 0)


class ChainForm(NamedTuple):
    """A pure root, the channels that follow it in order, and global depolarizing noise."""

    root: StateForm
    steps: tuple[_Local | _Errors, ...]
    depolarizing: float

    @staticmethod
    def of(state: State) -> ChainForm:
        return _unwind(state._form)._then(state._noise)

    def _then(self, noise: PauliNoise) -> ChainForm:
        if any(layer.frame is not None for layer in noise.local):
            raise NotApplicable("local noise behind a Clifford has no chain form")
        steps: tuple[_Local | _Errors, ...] = (
            *(_Local(layer.deviations()[:, :, None] * np.eye(4)) for layer in noise.local),
            *map(_Errors, noise.listed),
        )
        strength = PauliNoise(self.depolarizing).then(noise).depolarizing
        return ChainForm(self.root, self.steps + steps, strength)

    def undepolarized(self, limit: int) -> Chain:
        return _apply(chains.from_mps(self.root.mps(limit)), self.steps)

    def spectrum(self, limit: int) -> Chain:
        """tr(P rho). `limit` bounds the MPS bond dimension."""
        return self._mixed(limit, self.depolarizing)

    def traceless(self, limit: int) -> Chain:
        """tr(P rho), with zero for the identity."""
        return self._mixed(limit, self.depolarizing - 1)

    def _mixed(self, limit: int, identity_weight: float) -> Chain:
        chain = self.undepolarized(limit).times(1 - self.depolarizing)
        if identity_weight == 0:
            return chain
        return chains.add([chain, chains.identity(self.root.num_qubits).times(identity_weight)])

    def minus(self, other: ChainForm, limit: int) -> Chain:
        """The spectrum of the difference, without subtracting nearly equal sums."""
        if not self.root.same(other.root):
            both = [self.traceless(limit), other.traceless(limit).times(-1)]
            return chains.orthogonalized(chains.add(both))
        shared = 0
        for mine, theirs in zip(self.steps, other.steps, strict=False):
            if fingerprint(mine) != fingerprint(theirs):
                break
            shared += 1
        common = ChainForm(self.root, self.steps[:shared], 0.0)
        parts = []
        for form, sign in ((self, 1), (other, -1)):
            chain = common.undepolarized(limit).times(sign * (1 - form.depolarizing))
            for step in form.steps[shared:]:
                parts.append(step.change(chain))
                chain = step.apply(chain)
        if not parts or self.depolarizing != other.depolarizing:
            parts.append(common.traceless(limit).times(other.depolarizing - self.depolarizing))
        if len(self.steps) > shared and len(other.steps) > shared:
            return chains.orthogonalized(chains.add(parts))
        return chains.add(parts)


def _apply(chain: Chain, steps: Sequence[_Local | _Errors]) -> Chain:
    for step in steps:
        chain = step.apply(chain)
    return chain


def _unwind(form: StateForm) -> ChainForm:
    if isinstance(form, Noisy):
        return _unwind(form.source)._then(form.noise)
    if isinstance(form, Rotated):
        inner = _unwind(form.source)
        return inner._replace(
            steps=(*inner.steps, _Local(tables.rotation_deviations(form.matrices)))
        )
    return ChainForm(form, (), 0.0)
