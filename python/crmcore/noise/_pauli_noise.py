"""Any number of Pauli channels on n qubits, in the forms that the engines read.

Pauli channels commute, and each multiplies tr(P rho) by an eigenvalue. Eigenvalues are handled as
their deviation from 1, which keeps the digits of weak noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import COMMUTATION, Paulis
from .._support.limits import TooLargeError, at_most
from .._support.types import Array


def compose(first: Array, second: Array) -> Array:
    """The deviation of a product of two eigenvalues."""
    return np.asarray(first + second + first * second)


class ListedErrors(NamedTuple):
    """At most one of the errors occurs."""

    errors: Paulis
    probabilities: Array


class LocalErrors(NamedTuple):
    """Independent errors on each qubit, followed by the Clifford `frame` if there is one."""

    probabilities: Array  # (n, 3), of X, Y and Z
    frame: Paulis | None = None

    def deviations(self) -> Array:
        """(n, 4), for the Paulis of each qubit."""
        return np.asarray(self.probabilities @ (COMMUTATION[1:] - 1))


class ErrorGroups(NamedTuple):
    """Independent groups of errors that exclude each other. Group g ends before row ends[g]."""

    errors: Paulis
    probabilities: Array
    ends: list[int]

    def slices(self) -> Iterator[slice]:
        return map(slice, [0, *self.ends], self.ends)

    def cumulative(self) -> Array:
        return np.concatenate([[], *(np.cumsum(self.probabilities[s]) for s in self.slices())])


class PauliNoise(NamedTuple):
    depolarizing: float = 0.0
    local: tuple[LocalErrors, ...] = ()
    listed: tuple[ListedErrors, ...] = ()

    @property
    def has_errors(self) -> bool:
        """Whether there is more than depolarizing noise."""
        return bool(self.local or self.listed)

    @property
    def is_trivial(self) -> bool:
        return not (self.depolarizing or self.has_errors)

    def then(self, other: PauliNoise) -> PauliNoise:
        p, q = self.depolarizing, other.depolarizing
        return PauliNoise(p + q - p * q, self.local + other.local, self.listed + other.listed)

    def pushed(self, clifford: Paulis) -> PauliNoise:
        """The noise as it acts after the Clifford."""
        return self._replace(
            local=tuple(
                LocalErrors(p, clifford if frame is None else tableaus.push(clifford, frame))
                for p, frame in self.local
            ),
            listed=tuple(ListedErrors(tableaus.push(clifford, e), p) for e, p in self.listed),
        )

    def groups(self, n: int) -> ErrorGroups:
        parts, sizes = list(self.listed), [len(p) for _, p in self.listed]
        for probabilities, frame in self.local:
            qubits, kinds = np.nonzero(probabilities)
            errors = tableaus.push(frame, Paulis.single(n, qubits, kinds + 1))
            parts.append(ListedErrors(errors, probabilities[qubits, kinds]))
            sizes += np.unique(qubits, return_counts=True)[1].tolist()
        return ErrorGroups(
            Paulis.join([errors for errors, _ in parts], n),
            np.concatenate([[], *(p for _, p in parts)]),
            np.cumsum(sizes, dtype=int).tolist(),
        )

    def expanded(self, n: int, limit: int) -> ListedErrors:
        """Every combination of errors as one list, leaving out the depolarizing part."""
        if not self.local and len(self.listed) == 1:
            at_most(self.listed[0].errors.size, limit, "Pauli errors to go through")
            return self.listed[0]
        if any(np.count_nonzero(p.any(axis=1)) > limit.bit_length() for p, _ in self.local):
            raise TooLargeError("local noise has too many combinations of errors to list")
        groups = self.groups(n)
        nothing = Paulis.from_codes(np.zeros((1, n), np.uint8))
        x, z, weights = nothing.x, nothing.z, np.ones(1)
        for rows in groups.slices():
            group = Paulis.join([nothing, groups.errors.take(rows)], n)
            at_most(len(x) * group.size - 1, limit, "or more Pauli errors to go through")
            x = (x[:, None] ^ group.x).reshape(-1, x.shape[1])
            z = (z[:, None] ^ group.z).reshape(-1, z.shape[1])
            p = groups.probabilities[rows]
            weights = np.outer(weights, [max(1 - p.sum(), 0), *p]).ravel()
        return ListedErrors(Paulis(n, x[1:], z[1:], np.zeros(len(x) - 1, bool)), weights[1:])

    def deviations(self, paulis: Paulis) -> Array:
        """The eigenvalue less 1 of each Pauli."""
        total: Array = np.where((paulis.x | paulis.z).any(axis=1), -self.depolarizing, 0.0)
        for errors, probabilities in self.listed:
            flipped = np.einsum("pe,e->p", paulis.anticommutes(errors), probabilities)
            total = compose(total, -2 * flipped)
        for layer in self.local:
            codes = tableaus.pull(layer.frame, paulis).codes()
            for deviations, column in zip(layer.deviations(), codes.T, strict=True):
                total = compose(total, deviations[column])
        return np.asarray(total)

    def deviation_table(self, n: int, threads: int) -> Array:
        """The eigenvalue less 1 of all 4**n Paulis."""
        total = np.full(4**n, -self.depolarizing)
        listed = list(self.listed)
        for layer in self.local:
            if layer.frame is None:
                table = np.zeros(1)
                for deviations in layer.deviations():
                    table = compose(table[:, None], deviations).ravel()
                total = compose(total, table)
            else:
                errors, p, _ = groups = PauliNoise(local=(layer,)).groups(n)
                listed += [ListedErrors(errors.take(rows), p[rows]) for rows in groups.slices()]
        for errors, p in listed:
            weights = np.bincount(errors.table_indices(), p, 4**n)
            weights[0] -= p.sum()
            total = compose(total, _core.commutation_transform(weights, threads))
        total[0] = 0
        return total
