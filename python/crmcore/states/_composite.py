"""The forms besides the framed one. They keep how a state was built, so that its frame, MPS and
vectors can each be derived in the cheapest way."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._algebra import mps, tableaus, tables
from .._algebra.builder import Builder
from .._algebra.paulis import Paulis
from .._algebra.vectors import Mixture
from .._support.limits import MAX_CORE_QUBITS, TooLargeError, at_most, reserve
from .._support.types import Array
from ..noise._pauli_noise import PauliNoise
from ._forms import Framed, StateForm, evolve_mps, evolve_vectors

# Up to this size a dense vector is cheaper than compressing rotations.
_DENSE_QUBITS = 12


class MatrixProduct(StateForm):
    FIELDS = ("tensors",)
    tensors: tuple[Array, ...]

    def __init__(self, tensors: Sequence[Array]) -> None:
        self._set(num_qubits=len(tensors), tensors=tuple(tensors))

    def factor_sizes(self) -> list[int]:
        # A bond of dimension 1 separates two factors of the core.
        ends = [q + 1 for q, tensor in enumerate(self.tensors) if tensor.shape[2] == 1]
        return [end - start for start, end in itertools.pairwise([0, *ends])]

    def _framed(self) -> Framed:
        ends = list(itertools.accumulate(self.factor_sizes()))
        vectors = [mps.to_vector(self.tensors[s]) for s in map(slice, [0, *ends], ends)]
        return Framed(self.num_qubits, None, [v / np.linalg.norm(v) for v in vectors])

    def _mps(self, limit: int) -> list[Array]:
        mps.check_bond(mps.bond(self.tensors), limit)
        return list(self.tensors)

    def _mixture(self) -> Mixture:
        return Mixture(np.ones(1), mps.to_vector(self.tensors)[None])


class Mixed(StateForm):
    is_pure = False
    FIELDS = "weights", "vectors"
    weights: Array
    vectors: Array

    def __init__(self, weights: Array, vectors: Array) -> None:
        self._set(num_qubits=vectors.shape[1].bit_length() - 1, weights=weights, vectors=vectors)

    def _mixture(self) -> Mixture:
        return Mixture(self.weights, self.vectors)


class Product(StateForm):
    FIELDS = ("factors",)
    factors: tuple[StateForm, ...]

    def __init__(self, factors: Sequence[StateForm]) -> None:
        flat = [p for f in factors for p in (f.factors if isinstance(f, Product) else [f])]
        self._set(
            num_qubits=sum(factor.num_qubits for factor in flat),
            is_pure=all(factor.is_pure for factor in flat),
            factors=tuple(flat),
        )

    def factor_sizes(self) -> list[int]:
        return [size for factor in self.factors for size in factor.factor_sizes()]

    def _framed(self) -> Framed:
        n = self.num_qubits
        parts = [factor.framed for factor in self.factors]
        starts = [0, *itertools.accumulate(part.num_qubits for part in parts)]
        outside = np.ones(n, bool)
        for start, part in zip(starts, parts, strict=False):
            outside[start : start + part.core_qubits] = False
        order = outside.argsort(kind="stable")  # The cores go first.
        frame, places = tableaus.permutation(order), order.argsort()
        for start, part in zip(starts, parts, strict=False):
            if part.frame is not None:
                qubits = start + np.arange(part.num_qubits)
                rows = np.concatenate([places[qubits], places[qubits] + n])
                images = part.frame.embedded(n, qubits)
                frame.x[rows], frame.z[rows], frame.negative[rows] = images[1:]
        return Framed(n, frame, [block for part in parts for block in part.blocks])

    def _mps(self, limit: int) -> list[Array]:
        return [tensor for factor in self.factors for tensor in factor.mps(limit)]

    def _mixture(self) -> Mixture:
        n = self.num_qubits
        at_most(n, MAX_CORE_QUBITS, "qubits in a state vector")
        rank = math.prod(len(factor.mixture.weights) for factor in self.factors)
        reserve(24 * rank << n, f"a dense state of {n} qubits")
        weights: Array = np.ones(1)
        vectors: Array = np.ones((1, 1), np.complex128)
        for factor in self.factors:
            weights = np.kron(weights, factor.mixture.weights)
            vectors = np.kron(vectors, factor.mixture.vectors)
        return Mixture(weights, vectors)


class Evolved(StateForm):
    FIELDS = "source", "clifford"
    source: StateForm
    clifford: Paulis

    def __init__(self, source: StateForm, clifford: Paulis) -> None:
        if isinstance(source, Evolved):
            clifford = tableaus.push(clifford, source.clifford)
            source = source.source
        self._set(num_qubits=source.num_qubits, is_pure=source.is_pure)
        self._set(source=source, clifford=clifford)

    def factor_sizes(self) -> list[int]:
        return self.source.factor_sizes()

    def _framed(self) -> Framed:
        inner = self.source.framed
        frame = self.clifford if inner.frame is None else tableaus.push(self.clifford, inner.frame)
        return Framed(self.num_qubits, frame, inner.blocks)

    def _mps(self, limit: int) -> list[Array]:
        try:
            return evolve_mps(self, self.source, self.clifford, limit)
        except TooLargeError:
            if self.num_qubits <= _DENSE_QUBITS or self.framed.blocks:
                raise
            return self.framed.mps(limit)

    def _mixture(self) -> Mixture:
        vectors = evolve_vectors(self.clifford, lambda: self.source.mixture.vectors)
        return Mixture(self.source.mixture.weights, vectors)


class Rotated(StateForm):
    """One unitary on each qubit of the source."""

    FIELDS = "source", "matrices"
    source: StateForm
    matrices: Array

    def __init__(self, source: StateForm, matrices: Array) -> None:
        if isinstance(source, Rotated):
            matrices = matrices @ source.matrices
            source = source.source
        self._set(num_qubits=source.num_qubits, is_pure=source.is_pure)
        self._set(source=source, matrices=matrices)

    @property
    def _is_one_vector(self) -> bool:
        return self.num_qubits <= _DENSE_QUBITS or self.source.factor_sizes() == [self.num_qubits]

    def factor_sizes(self) -> list[int]:
        return [self.num_qubits] if self._is_one_vector else super().factor_sizes()

    def _framed(self) -> Framed:
        n = self.num_qubits
        if self._is_one_vector:
            return Framed.of_vector(self.vector)
        turned = np.abs(tables.rotation_deviations(self.matrices))
        generic = (np.abs(turned - turned.round()) > 1e-14).any(axis=(1, 2))
        if self.source.framed.core_qubits + generic.sum() > MAX_CORE_QUBITS:
            # Such a core is within reach only as a product, which is quick to find out.
            return MatrixProduct(self.mps(1)).framed
        builder = Builder(n, self.source.framed.frame, self.source.framed.blocks)
        for q, matrix in enumerate(self.matrices):
            builder.one_qubit(matrix, q)
        return Framed(n, *builder.finish())

    def _mps(self, limit: int) -> list[Array]:
        return mps.rotated(self.source.mps(limit), self.matrices)

    def _mixture(self) -> Mixture:
        weights, vectors = self.source.mixture
        reserve(vectors.nbytes, f"a dense state of {self.num_qubits} qubits")
        return Mixture(weights, _core.apply_local(self.matrices, vectors))


class Noisy(StateForm):
    """Pauli noise that a later step does not commute with. It has only the dense form."""

    is_pure = False
    FIELDS = "source", "noise"
    source: StateForm
    noise: PauliNoise

    def __init__(self, source: StateForm, noise: PauliNoise) -> None:
        self._set(num_qubits=source.num_qubits, source=source, noise=noise)

    def matrix(self) -> Array:
        n = self.num_qubits
        tables.reserve_matrices(n, 5)
        matrix = self.source.mixture.matrix()
        if self.noise.is_trivial:
            return matrix
        spectrum = _core.spectrum_of_matrix(matrix, 1)
        return matrix + tables.to_matrix(spectrum * self.noise.deviation_table(n, 1))

    def _mixture(self) -> Mixture:
        return Mixture.of_matrix(self.matrix())
