"""Simulated experiments."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from .._ensembles.base import SettingArray
from .._records.batch import BatchSource, Capacity, RecordBatch, batch_size, default_capacity
from .._records.sequences import Records, RecordSequence
from .._settings.sequences import SettingSequence, as_array, as_settings
from .._settings.setting import Setting
from .._support import checks
from .._support.runtime import Execution
from .._support.types import Array
from ..states._state import State
from .samplers import ParitySampler, Sampler, choose_sampler

if TYPE_CHECKING:
    from concurrent.futures import Executor


def _load(source: BatchSource, threads: int) -> RecordBatch:
    return source.load(threads)


class Simulation(RecordSequence):
    seed: int
    _sampler: Sampler
    _settings: SettingSequence
    _execution: Execution | None  # None leaves the choice to whoever reads the records

    def __init__(
        self, sampler: Sampler, settings: SettingSequence, seed: int, execution: Execution | None
    ) -> None:
        self._set(_sampler=sampler, _settings=settings, seed=seed, _execution=execution)
        self._set(analysis=settings.analysis)

    @classmethod
    def of(
        cls, state: State, settings: SettingSequence, shots: int, seed: int | None, *how: Any
    ) -> Simulation:
        """Checks the user's arguments. `how` are the threads, progress and executor."""
        checks.instance(state, State, "state")
        checks.same_qubits(settings.num_qubits, state.num_qubits, "each setting", "the state")
        shots, seed = checks.integer(shots, "shots", 1, 2**62), checks.seed(seed)
        is_default = all(map(operator.is_, how, (None, False, None)))
        execution = None if is_default else Execution.of(*how)
        sampler = choose_sampler(state, settings.encoding, shots, checks.seed_words(seed))
        return cls(sampler, settings, seed, execution)

    def load(self, threads: int) -> RecordBatch:
        threads = threads if self._execution is None else self._execution.threads
        return self._run(self._settings.array(threads), as_array(self._settings.streams), threads)

    def _run(self, settings: SettingArray, streams: Array, threads: int) -> RecordBatch:
        encoding, is_partial = settings.encoding, isinstance(self._sampler, ParitySampler)
        canonical, maps = (encoding.scored if is_partial else encoding.executed)(settings)
        batch = self._sampler.sample(canonical, streams, threads)
        return (
            batch.relabelled(settings, [m.from_canonical for m in maps])
            if maps
            else batch._replace(settings=settings)
        )

    def _slices(self, capacity: Capacity) -> Iterator[BatchSource]:
        step = batch_size(capacity, self._settings.encoding, self._settings.num_qubits)
        step = max(1, min(step, self._sampler.capacity))
        return (self.take(slice(start, start + step)) for start in range(0, len(self), step))

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        if self._execution is not None and (self._execution.executor or self._execution.progress):
            return self.batches(capacity)
        return self._slices(capacity)

    def batches(self, capacity: Capacity = default_capacity) -> Iterator[RecordBatch]:
        execution = self._execution or Execution.of()
        with execution.bar(len(self), "circuits") as advance:
            for batch in execution.map(
                partial(_load, threads=execution.threads), self._slices(capacity)
            ):
                advance(batch.size)
                yield batch
                del batch  # A large record must not outlive its turn.

    def take(self, rows: slice) -> Simulation:
        return type(self)(self._sampler, self._settings.take(rows), self.seed, self._execution)

    def for_later(self) -> RecordSequence:
        execution = self._execution and Execution(self._execution.threads)
        return type(self)(self._sampler, self._settings, self.seed, execution)

    def __len__(self) -> int:
        return len(self._settings)

    def __repr__(self) -> str:
        size = f"{len(self)} simulated circuits of {self._sampler.shots} shots"
        scope = ", parities only" if isinstance(self._sampler, ParitySampler) else ""
        return f"<Records: {size}{scope}, seed {self.seed}>"


def simulate(
    state: State,
    settings: Iterable[Setting],
    shots: int,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Records:
    """Measure a state `shots` times in each setting, without errors in the measurement.

    The records are made on demand and are the same on every pass, so any number of shots streams
    through an estimate. Passing the settings' seed here too is safe.

    Where whole outcomes are out of reach, direct settings still get the exact law of the parity
    that they are scored by. The other bits are then uniform, and the records say "parities only".

    Args:
        state: The state to measure, usually a target with noise.
        settings: One setting per circuit.
        shots: Per circuit.
        seed: A whole number that fixes the draw; by default a fresh one.
        threads, progress, executor: How to run the work; see `estimate`.
    Returns: One record per setting.

    >>> records = crm.simulate(crm.states.ghz(3), [crm.Setting.from_paulis("ZZZ")], 100, seed=1)
    >>> sorted(records[0].to_counts(endian="big"))
    ['000', '111']
    """
    return Simulation.of(state, as_settings(settings), shots, seed, threads, progress, executor)
