"""Estimates from Pauli bases that were chosen, not drawn. See docs/fixed-bases.md.

Each Pauli is estimated from all the shots that measure it. The estimate is then a sum over shots
of a value that depends on the shot's basis and outcome alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._algebra.vectors import block_qubits
from .._ensembles.base import Ensemble
from .._ensembles.pauli import Pauli, PauliBases
from .._intervals.shot_noise import ShotNoise
from .._observables import Operator, PauliSum, Projector
from .._records.batch import RecordBatch
from .._records.copies import copied_records
from .._support import bits
from .._support.limits import MAX_FIXED_TERMS, at_most, reserve
from .._support.types import Array
from ..states._dense_form import form_spectrum
from ..states._forms import Framed
from ..states._state import form_of

# Paulis may go unmeasured if they hold no more than this share of the weight, as those do that
# come from rounding a vector to single precision. The interval grows by their weight.
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-14


class BasisData(NamedTuple):
    """The shots, pooled by basis. Basis b has the rows starts[b] to starts[b + 1]."""

    codes: Array  # (bases, n) of 1, 2, 3 for X, Y, Z; distinct
    shots: Array
    starts: Array
    packed: Array
    counts: Array
    copies: str | None  # why some records look like copies of others

    @staticmethod
    def of(batches: Iterable[RecordBatch]) -> BasisData:
        parts, size = [], 0
        for batch in batches:
            reserve(size := size + batch.nbytes + 16 * int(batch.offsets[-1]), "pooling the shots")
            packed, counts = batch.flat()
            counts = np.ones(len(packed), np.int64) if counts is None else counts
            parts.append(
                (PauliBases.paulis(batch.settings).codes(), np.diff(batch.offsets), packed, counts)
            )
        codes, lengths, packed, counts = map(np.concatenate, zip(*parts, strict=True))
        distinct, places = np.unique(codes, axis=0, return_inverse=True)
        basis_of_row = np.repeat(places.ravel(), lengths)
        order = np.argsort(basis_of_row, kind="stable")
        starts = np.searchsorted(basis_of_row[order], np.arange(len(distinct) + 1))
        shots = np.add.reduceat(counts[order].astype(float), starts[:-1])
        copies = copied_records(places.ravel(), lengths, packed, counts)
        return BasisData(distinct, shots, starts, packed[order], counts[order], copies)

    def reversed(self) -> BasisData:
        """As if the bits had been read in the other order."""
        return self._replace(packed=bits.reverse(self.packed, self.codes.shape[1]))


class FixedValue(NamedTuple):
    value: float
    noise: ShotNoise
    unmeasured: float  # the most that the Paulis left out can add

    def interval(self, delta: float) -> tuple[float, float]:
        reach = self.noise.half_width(delta) + self.unmeasured
        return self.value - reach, self.value + reach


def _nonzero(table: Array, n: int) -> tuple[Array, Array]:
    """The codes and the entries of a table of all Paulis, wherever it is not zero."""
    places = np.flatnonzero(abs(table) > _ROUNDING * abs(table).max())
    at_most(len(places), MAX_FIXED_TERMS, "Paulis in an observable for fixed=True")
    codes = np.empty((len(places), n), np.uint8)
    for q in range(n):
        codes[:, q] = places >> 2 * (n - 1 - q) & 3
    return codes, table[places] / 2**n


def _target_terms(form: Framed, threads: int) -> tuple[Array, Array]:
    """A frame's image of: any Pauli of each factor of the core, and I or Z on the other qubits."""
    n = form.num_qubits
    factors = [
        _nonzero(form_spectrum(Framed.of_vector(block), threads), block_qubits(block))
        for block in form.blocks
    ]
    factors += [(np.array([[0], [3]], np.uint8), np.full(2, 0.5))] * (n - form.core_qubits)
    count = min(math.prod(len(own) for own, _ in factors), 1 << 62)
    at_most(count, MAX_FIXED_TERMS, "or more Paulis in a target for fixed=True")
    reserve(4 * count * (n + 8), "the target's Paulis")
    codes, weights = np.zeros((1, 0), np.uint8), np.ones(1)
    for own, own_weights in factors:
        codes = np.hstack([np.repeat(codes, len(own), axis=0), np.tile(own, (len(codes), 1))])
        weights = np.outer(weights, own_weights).ravel()
    terms = tableaus.push(form.frame, Paulis.from_codes(codes[1:]))  # The first is the identity.
    return terms.codes(), weights[1:] * terms.signs


def pauli_terms(observable: Operator, threads: int) -> tuple[Array, Array]:
    """The codes and weights of the observable's Paulis, other than the identity."""
    if isinstance(observable, PauliSum):
        return observable.terms.codes(), observable.weights * observable.terms.signs
    if isinstance(observable, Projector):
        return _target_terms(form_of(observable.state).framed, threads)
    return _nonzero(observable.table(threads), observable.num_qubits)


def _measured(bases: Array, codes: Array) -> Iterator[tuple[int, Array]]:
    """Each basis that measures any of the Paulis, with those. Bases that start alike share work."""
    stack = [(np.arange(len(bases)), np.arange(len(codes)), 0)]
    while stack:
        group, terms, q = stack.pop()
        if len(group) == 1:
            rest = codes[terms, q:]
            terms = terms[((rest == 0) | (rest == bases[group[0], q:])).all(axis=1)]
            if len(terms):
                yield int(group[0]), terms
        elif len(group) and len(terms):
            letters, column = bases[group, q], codes[terms, q]
            stack += [
                (group[letters == letter], terms[(column == 0) | (column == letter)], q + 1)
                for letter in (1, 2, 3)
            ]


def _shot_values(supports: Array, weights: Array, outcomes: Array) -> tuple[Array, float]:
    """Σ weight · parity for each outcome, and a range for it that no outcome has a say in."""
    used = np.flatnonzero(supports.any(axis=0))
    supports, outcomes = supports[:, used], outcomes[:, used]
    if 1 << len(used) <= 4096 + 16 * len(weights):
        digits = 1 << np.arange(len(used))
        table = _core.walsh(np.bincount(supports @ digits, weights, 1 << len(used))[None])[0]
        return table[outcomes @ digits], float(table.max() - table.min())
    pieces = np.array_split(outcomes, 1 + (len(outcomes) * len(weights) >> 22))
    columns = supports.T.astype(np.float32)
    values = [(1 - 2 * (piece @ columns % 2)) @ weights for piece in pieces]
    return np.concatenate(values), 2 * float(abs(weights).sum())


def fixed_value(data: BasisData, codes: Array, weights: Array, constant: float) -> FixedValue:
    """The estimate of constant + Σ weight · Pauli."""
    pooled = np.zeros(len(codes))
    for basis, terms in _measured(data.codes, codes):
        pooled[terms] += data.shots[basis]
    unmeasured = np.where(pooled == 0, abs(weights), 0)
    if unmeasured.sum() > _NEGLIGIBLE * abs(weights).sum():
        (label,) = Paulis.from_codes(codes[[unmeasured.argmax()]]).labels()
        raise ValueError(
            f"no basis measures {np.count_nonzero(unmeasured)} of the {len(codes)} Paulis that "
            f"the estimate needs, such as {label:.200}; with fixed=True the bases must cover all"
        )
    value, ranges, squares = constant, np.zeros(len(data.codes)), np.zeros(len(data.codes))
    for basis, terms in _measured(data.codes, codes):
        rows = slice(*data.starts[basis : basis + 2])
        outcomes, counts = bits.unpack(data.packed[rows], codes.shape[1]), data.counts[rows]
        values, ranges[basis] = _shot_values(
            codes[terms] != 0, weights[terms] / pooled[terms], outcomes
        )
        value += (total := float(counts @ values))
        squares[basis] = counts @ (values - total / data.shots[basis]) ** 2
    return FixedValue(value, ShotNoise(data.shots, ranges, squares), float(unmeasured.sum()))


def complete_set_hint(hashes: Array, ensemble: Ensemble, n: int) -> list[str]:
    """If the settings are every Pauli basis once, or each equally often against all chance."""
    count, bases = len(hashes), 3 ** min(n, 40)
    if ensemble != Pauli() or count % bases:
        return []
    each = count // bases
    log_chance = math.lgamma(count + 1) - bases * math.lgamma(each + 1) - count * math.log(bases)
    is_even = (np.unique(hashes, return_counts=True)[1] == each).all()
    if not is_even or (each > 1 and log_chance > math.log(1e-4)):
        return []
    return [
        f"the settings are all {bases} Pauli bases. If you chose them, pass fixed=True (or "
        "--fixed): the error bar is then shot noise alone, which is far smaller"
    ]
