"""Ways to draw shots. Which one runs depends on the state, the kind of setting and the shots
alone, so that a seed gives the same shots however the work is divided."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _core
from .._algebra import mps
from .._algebra.paulis import MATRICES, Paulis
from .._ensembles.base import BATCH_BYTES, Encoding, SettingArray
from .._ensembles.clifford import Bases
from .._ensembles.pauli import PauliBases
from .._records.batch import RecordBatch
from .._support import bits
from .._support.limits import MAX_MPS_BOND, NotApplicable, first_that_fits, reserve
from .._support.types import Array, Frozen, Seed
from ..noise._pauli_noise import ErrorGroups
from ..states._expectations import pauli_expectations
from ..states._state import State, form_of, mixture_of, noise_of
from . import dense
from .halves import Halves
from .probabilities import DENSE_FIRST_QUBITS

_CHUNK = 1 << 12  # shots that share a random stream, where NumPy does the sampling
_COUNT_STREAM = 7  # the native code's purposes end at 6
_SMALL_CORE = 20


class Sampler(Frozen):
    state: State
    shots: int
    seed: Seed

    def __init__(self, state: State, shots: int, seed: Seed) -> None:
        self._set(state=state, shots=shots, seed=seed)

    @property
    def capacity(self) -> int:
        """How many circuits to sample at once."""
        return BATCH_BYTES // (self.shots * bits.byte_count(self.state.num_qubits))

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        raise NotImplementedError

    def _reserve_shots(self) -> Sampler:
        width = bits.byte_count(self.state.num_qubits)
        reserve(self.shots * width, f"one record of {self.shots} shots")
        return self

    def _in_chunks(
        self, settings: SettingArray, streams: Array, columns: int, draw: Callable[[Array], Array]
    ) -> RecordBatch:
        """`draw` turns uniform numbers (circuits, shots, columns) into packed outcomes."""
        packed = np.empty(
            (settings.size, self.shots, bits.byte_count(settings.num_qubits)), np.uint8
        )
        for part, start in enumerate(range(0, self.shots, _CHUNK)):
            rows = min(_CHUNK, self.shots - start)
            packed[:, start : start + rows] = draw(
                _core.sample_uniforms(self.seed, streams, part, rows, columns)
            )
        return RecordBatch.of_array(settings, packed)


class _Framed(Sampler):
    @cached_property
    def halves(self) -> Halves:
        return Halves(form_of(self.state).framed)

    @cached_property
    def noise(self) -> tuple[float, Paulis, list[int], Array]:
        groups = noise_of(self.state).groups(self.state.num_qubits)
        return noise_of(self.state).depolarizing, groups.errors, groups.ends, groups.cumulative()

    @property
    def capacity(self) -> int:
        expanded = BATCH_BYTES // Bases().nbytes(self.state.num_qubits)
        return min(super().capacity, expanded, core_capacity(self.state.core_qubits))

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        bases = settings.encoding.bases(settings)
        packed = self.halves.sample(self.noise, bases, streams, self.shots, self.seed, threads)
        return RecordBatch.of_array(settings, packed)


def core_capacity(k: int) -> int:
    """Enough circuits to pay for a workspace, and few enough to show progress."""
    return min(512, max(16, (1 << 24) >> k)) if k < 26 else 1


class _Counts(Sampler):
    """Draws the counts of all outcomes at once, in a time that does not grow with the shots."""

    @property
    def capacity(self) -> int:
        return dense.dense_capacity(self.state.num_qubits + 2)

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        pieces, counts = [], []
        for table, stream in zip(
            dense.distributions(self.state, settings, threads), streams, strict=True
        ):
            counter = np.array([0, 0, stream, _COUNT_STREAM], np.uint64)
            rng = np.random.Generator(
                np.random.Philox(counter=counter, key=np.array(self.seed, np.uint64))
            )
            # NumPy gives what rounding leaves over to the last outcome, so end on the likeliest.
            order = np.roll(np.arange(len(table)), -1 - table.argmax())
            drawn = np.empty(len(table), np.int64)
            drawn[order] = rng.multinomial(self.shots, table[order] / table.sum())
            pieces.append(bits.from_integers(np.flatnonzero(drawn), settings.num_qubits, "big"))
            counts.append(drawn[drawn > 0])
        return RecordBatch.of_pieces(settings, pieces, counts)


class _Table(Sampler):
    @property
    def capacity(self) -> int:
        by_shots = (1 << 19) // min(self.shots, _CHUNK)
        return min(super().capacity, by_shots, dense.dense_capacity(self.state.num_qubits))

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        n = settings.num_qubits
        cumulative = dense.distributions(self.state, settings, threads).cumsum(axis=1)

        def draw(uniforms: Array) -> Array:
            thresholds = uniforms[..., 0] * cumulative[:, -1:]
            indices = np.zeros(thresholds.shape, np.int64)
            for half in 1 << np.arange(n - 1, -1, -1):
                indices += half * (
                    np.take_along_axis(cumulative, indices + half - 1, 1) <= thresholds
                )
            return bits.from_integers(indices, n, "big").reshape(*indices.shape, -1)

        return self._in_chunks(settings, streams, 1, draw)


class _Chain(Sampler):
    """Measures an MPS qubit by qubit, all shots side by side."""

    @cached_property
    def tensors(self) -> list[Array]:
        return mps.right_canonical(form_of(self.state).mps(MAX_MPS_BOND))[0]

    @property
    def capacity(self) -> int:
        width = max(self.state.num_qubits, mps.bond(self.tensors))
        return min(super().capacity, (1 << 20) // (min(self.shots, _CHUNK) * width))

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        n, noise = settings.num_qubits, noise_of(self.state)
        groups = noise.groups(n)
        matrices = settings.encoding.local_matrices(settings)

        def draw(uniforms: Array) -> Array:
            errors = _draw_errors(groups, uniforms[..., n + 1 :])
            outcomes = np.empty(errors.shape, bool)
            left = np.ones((*errors.shape[:2], 1), np.complex128)
            circuits = np.arange(settings.size)[:, None]
            for q, tensor in enumerate(self.tensors):
                gates = (matrices[:, q, None] @ MATRICES)[circuits, errors[..., q]]
                branches = left @ tensor.reshape(len(tensor), -1)
                branches = branches.reshape(*left.shape[:2], 1, 2, -1)
                branches = (gates[..., None] * branches).sum(axis=3)
                weights = (branches.real**2 + branches.imag**2).sum(axis=3)
                one = outcomes[..., q] = uniforms[..., q] * weights.sum(axis=2) >= weights[..., 0]
                left = np.where(one[..., None], branches[:, :, 1], branches[:, :, 0])
                left /= np.sqrt(np.where(one, weights[..., 1], weights[..., 0]))[..., None]
            mixed = uniforms[..., n] < noise.depolarizing
            outcomes[mixed] = uniforms[mixed][:, :n] < 0.5
            return bits.pack(outcomes)

        return self._in_chunks(settings, streams, n + 1 + len(groups.ends), draw)


class ParitySampler(Sampler):
    """For direct settings. The drawn Pauli's parity has the exact law; all else is uniform."""

    @property
    def capacity(self) -> int:
        return min(super().capacity, (1 << 20) // (min(self.shots, _CHUNK) * self.state.num_qubits))

    def sample(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        paulis = PauliBases.paulis(settings)
        means, support = pauli_expectations(self.state, paulis, threads), paulis.codes() != 0
        circuits, first = np.arange(settings.size), support.argmax(axis=1)

        def draw(uniforms: Array) -> Array:
            outcomes = uniforms[..., 1:] < 0.5
            parities = (outcomes & support[:, None]).sum(axis=2) % 2 == 1
            outcomes[circuits, :, first] ^= parities ^ (2 * uniforms[..., 0] >= 1 + means[:, None])
            return bits.pack(outcomes)

        return self._in_chunks(settings, streams, settings.num_qubits + 1, draw)


def _draw_errors(groups: ErrorGroups, uniforms: Array) -> Array:
    """Pauli codes (..., n). Up to a phase, a product of Paulis is the XOR of their codes."""
    codes, cumulative = groups.errors.codes(), groups.cumulative()
    errors = np.zeros((*uniforms.shape[:-1], groups.errors.num_qubits), np.uint8)
    for g, rows in enumerate(groups.slices()):
        hit = uniforms[..., g] < cumulative[rows][-1]
        chosen = np.searchsorted(cumulative[rows], uniforms[..., g][hit], "right")
        errors[hit] ^= codes[rows][chosen]
    return errors


def choose_sampler(state: State, encoding: Encoding, shots: int, seed: Seed) -> Sampler:
    n = state.num_qubits

    def framed(largest_core: int = n) -> Sampler:
        if form_of(state).framed.core_qubits > largest_core:
            raise NotApplicable("the core is large")
        sampler = _Framed(state, shots, seed)
        sampler.halves.reserve_sampling(shots)
        return sampler._reserve_shots()

    def split() -> Sampler:
        if not Halves(form_of(state).framed).routes.bottoms:
            raise NotApplicable("the core does not split")
        return framed()

    def chain() -> Sampler:
        sampler = _Chain(state, shots, seed)
        mps.check_bond(mps.bond(sampler.tensors))
        return sampler._reserve_shots()

    def table(counted: bool = False) -> Sampler:
        dense.reserve_distributions(n)
        _ = form_of(state).mixture if encoding.is_stabilizer else mixture_of(state)  # if it fits
        if counted:
            return _Counts(state, shots, seed)
        return _Table(state, shots, seed)._reserve_shots()

    def parities() -> Sampler:
        pauli_expectations(state, Paulis.from_codes(np.ones((1, n), np.uint8)), 1)  # if they fit
        return ParitySampler(state, shots, seed)._reserve_shots()

    attempts: list[Callable[[], Sampler]] = []
    if n <= 24 and shots >= max(_CHUNK, 16 << n):
        attempts.append(lambda: table(counted=True))
    if encoding.is_stabilizer and form_of(state).is_pure:
        attempts.append(lambda: framed(_SMALL_CORE if encoding.is_local else n))
    if encoding.is_local and n > (6 if noise_of(state).has_errors else DENSE_FIRST_QUBITS):
        attempts.append(chain)
    if encoding.is_local and encoding.is_stabilizer and form_of(state).is_pure:
        attempts.append(split)
    attempts.append(table)
    if encoding.ensemble.pauli_law is not None:
        attempts.append(parities)
    return first_that_fits(attempts, "simulating this state in these settings")
