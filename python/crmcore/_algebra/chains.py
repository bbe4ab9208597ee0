"""Functions on Paulis, such as tr(P rho), that are products of one matrix per qubit.

Sums over all Paulis then take time linear in the number of qubits.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support import bits
from .._support.limits import reserve
from .._support.types import Array
from .paulis import MATRICES


class Chain(NamedTuple):
    """f(P) = left · sites[0][P_0] · sites[1][P_1] ⋯ right.

    Either all sites are matrices, (4, D, D'), or all are diagonals, (4, D).
    """

    left: Array
    sites: Sequence[Array]
    right: Array

    @property
    def is_diagonal(self) -> bool:
        return self.sites[0].ndim == 2

    @property
    def bond(self) -> int:
        return int(max(max(site.shape[1:]) for site in self.sites))

    def times(self, factor: float) -> Chain:
        return self._replace(left=factor * self.left)

    def full(self) -> Chain:
        if not self.is_diagonal:
            return self
        _reserve(len(self.sites), self.bond)
        return self._replace(
            sites=[site[:, :, None] * np.eye(site.shape[1]) for site in self.sites]
        )


def _reserve(n: int, bond: int) -> None:
    reserve(32 * n * bond**2, f"a chain of {n} sites with bond dimension {bond}")


def mixture(weights: Array, factors: Array) -> Chain:
    """The sum of weights[e] times the product over q of factors[q, :, e]."""
    return Chain(weights, list(factors), np.ones(len(weights)))


def identity(n: int) -> Chain:
    """The spectrum of the maximally mixed state."""
    return mixture(np.ones(1), np.tile([[1.0], [0], [0], [0]], (n, 1, 1)))


def from_mps(tensors: Sequence[Array]) -> Chain:
    """tr(P psi). A bond holds a Hermitian matrix H, stored as the real matrix Re H + Im H."""
    bond = max(tensor.shape[2] for tensor in tensors)
    _reserve(len(tensors) + 4, bond**2)
    sites = []
    for tensor in tensors:
        acted = np.einsum("pst,ctd->pcsd", MATRICES, tensor)
        transfer = np.einsum("asb,pcsd->pacbd", tensor.conj(), acted)
        real = transfer.real + transfer.imag.swapaxes(1, 2)
        sites.append(real.reshape(4, len(tensor) ** 2, -1))
    return Chain(np.ones(1), [site[:, 0] for site in sites] if bond == 1 else sites, np.ones(1))


def add(chains: Sequence[Chain]) -> Chain:
    left = np.concatenate([chain.left for chain in chains])
    right = np.concatenate([chain.right for chain in chains])
    if all(chain.is_diagonal for chain in chains):
        columns = zip(*(chain.sites for chain in chains), strict=True)
        return Chain(left, [np.concatenate(parts, axis=1) for parts in columns], right)
    _reserve(len(chains[0].sites), sum(chain.bond for chain in chains))
    sites = []
    for parts in zip(*(chain.full().sites for chain in chains), strict=True):
        site = np.zeros((4, sum(p.shape[1] for p in parts), sum(p.shape[2] for p in parts)))
        row = column = 0
        for part in parts:
            site[:, row : row + part.shape[1], column : column + part.shape[2]] = part
            row, column = row + part.shape[1], column + part.shape[2]
        sites.append(site)
    return Chain(left, sites, right)


def transformed(chain: Chain, maps: Array) -> Chain:
    """Apply one 4 x 4 Pauli transfer matrix per qubit."""
    pairs = zip(maps, chain.sites, strict=True)
    return chain._replace(
        sites=[(m @ site.reshape(4, -1)).reshape(site.shape) for m, site in pairs]
    )


def change(chain: Chain, deviations: Array) -> Chain:
    """transformed(chain, 1 + deviations) - chain, telescoped so that nothing cancels."""
    chain = chain.full()
    _reserve(len(chain.sites), 2 * chain.bond)
    sites = []
    for site, moved in zip(chain.sites, transformed(chain, deviations).sites, strict=True):
        _, rows, columns = site.shape
        block = np.zeros((4, 2 * rows, 2 * columns))
        block[:, :rows, :columns] = site + moved
        block[:, :rows, columns:] = moved
        block[:, rows:, columns:] = site
        sites.append(block)
    left, right = chain.left, chain.right
    return Chain(np.concatenate([left, 0 * left]), sites, np.concatenate([0 * right, right]))


def orthogonalized(chain: Chain | Fused, scale: float = math.sqrt(2)) -> Chain:
    """The same function, with cancellation between summands done now, before any squaring.

    `scale` is the norm that each site keeps: for a pure state's spectrum, √2.
    """
    carry = chain.left[None, :]
    sites = []
    for site in chain.full().sites:
        q, carry = np.linalg.qr((carry @ site).reshape(-1, site.shape[2]) / scale)
        sites.append(q.reshape(len(site), -1, q.shape[1]) * scale)
    return Chain(np.ones(1), sites, carry @ chain.right)


class Fused(NamedTuple):
    """Two chains side by side. Index j of a site is the sum of table[j, p, q] a[p] ⊗ b[q]."""

    a: Chain
    b: Chain
    table: Array

    @property
    def left(self) -> Array:
        return np.outer(self.a.left, self.b.left).ravel()

    @property
    def right(self) -> Array:
        return np.outer(self.a.right, self.b.right).ravel()

    @property
    def is_diagonal(self) -> bool:
        return self.a.is_diagonal and self.b.is_diagonal

    @property
    def bond(self) -> int:
        return self.a.bond * self.b.bond

    def full(self) -> Fused:
        return Fused(self.a.full(), self.b.full(), self.table)

    @property
    def sites(self) -> Iterator[Array]:
        diagonal = self.is_diagonal
        first, second = (self.a, self.b) if diagonal else (self.a.full(), self.b.full())
        for a, b in zip(first.sites, second.sites, strict=True):
            pairs = a.reshape(4, -1).T @ (self.table @ b.reshape(4, -1))
            if diagonal:
                yield pairs.reshape(len(pairs), -1)
            else:
                split = pairs.reshape(-1, *a.shape[1:], *b.shape[1:]).swapaxes(2, 3)
                yield split.reshape(len(pairs), a.shape[1] * b.shape[1], -1)


POINTWISE = np.einsum("jp,jq->jpq", np.eye(4), np.eye(4))


def pointwise(a: Chain, b: Chain) -> Chain:
    fused = Fused(a, b, POINTWISE)
    if not fused.is_diagonal:
        _reserve(len(a.sites), fused.bond)
    return Chain(fused.left, list(fused.sites), fused.right)


def _walk(x: Chain | Fused, y: Chain | Fused, metric: Array) -> tuple[float, int]:
    diagonal = x.is_diagonal and y.is_diagonal
    if not diagonal:
        x, y = x.full(), y.full()
        reserve(400 * max(x.bond, y.bond) ** 2, "a transfer matrix")
    environment = np.outer(x.left, y.left)
    exponent = 0
    pairs = ((a, a) for a in x.sites) if x is y else zip(x.sites, y.sites, strict=True)
    for a, b in pairs:
        b = (metric @ b.reshape(len(b), -1)).reshape(-1, *b.shape[1:])
        if diagonal:
            environment = environment * (a.T @ b)
        else:
            environment = a.reshape(-1, a.shape[2]).T @ (environment @ b).reshape(-1, b.shape[2])
        shift = math.frexp(np.abs(environment).max())[1]
        if abs(shift) > 64:
            shift = max(shift, -1000)
            environment = environment * math.ldexp(1.0, -shift)
            exponent += shift
    return float((x.right @ environment @ y.right).real), exponent


def inner(x: Chain | Fused, y: Chain | Fused, metric: Array, shift: int = 0) -> float:
    """2**shift times the real part of the sum of x(P) y(Q) ∏ metric[P_q, Q_q]."""
    value, exponent = _walk(x, y, metric)
    return bits.scaled(value, exponent + shift)


def log2_inner(x: Chain | Fused, y: Chain | Fused, metric: Array) -> float:
    value, exponent = _walk(x, y, metric)
    return math.log2(value) + exponent if value > 0 else -math.inf


def evaluate(chain: Chain, vectors: Array) -> tuple[Array, Array]:
    """For each row of (rows, n, 4) vectors, the sum of f(P) ∏ vectors[q, P_q], as m · 2**e."""
    environment = np.tile(chain.left, (len(vectors), 1))
    exponents = np.zeros(len(vectors), np.int64)
    for q, site in enumerate(chain.sites):
        if site.ndim == 2:
            environment = environment * (vectors[:, q] @ site)
        else:
            environment = np.einsum("rp,prd->rd", vectors[:, q], environment @ site)
        if q % 8 == 7:
            shifts = np.frexp(np.abs(environment).max(axis=1))[1]
            environment = np.ldexp(environment, -shifts[:, None])
            exponents += shifts
    return environment @ chain.right, exponents


def evaluate_wide(chain: Chain, vectors: Array) -> tuple[Array, Array]:
    """As `evaluate`, with an exponent for every entry of the bond. A branch that falls 300 orders
    of magnitude behind the others may still decide the probability of an unlikely outcome."""
    chain = chain.full()
    values = np.tile(chain.left, (len(vectors), 1))
    exponents = np.zeros(values.shape, np.int64)
    steps = (np.tensordot(vectors[:, q], site, 1) for q, site in enumerate(chain.sites))
    for step in itertools.chain(steps, [chain.right[:, None]]):
        terms = values[:, :, None] * step
        scales = np.where(terms != 0, exponents[:, :, None], -(1 << 30))
        top = scales.max(axis=1)
        values, shifts = np.frexp(np.ldexp(terms, scales - top[:, None]).sum(axis=1))
        exponents = top + shifts
    return values[:, 0], exponents[:, 0]
