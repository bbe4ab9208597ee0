"""Simulated experiments."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from .._records.batch import Batch, Capacity, Job, batch_size, default_capacity
from .._records.sequences import Records
from .._settings.sequences import Settings, as_array, as_settings
from .._settings.setting import Setting
from .._support import checks
from .._support.runtime import Run
from ..states._state import State
from .samplers import Sampler, choose_sampler

if TYPE_CHECKING:
    from concurrent.futures import Executor


def _load(job: Job, threads: int) -> Batch:
    return job.load(threads)


class Simulation(Records):
    seed: int
    _sampler: Sampler
    _settings: Settings
    _run: Run | None  # None leaves the choice to whoever reads the records

    def __init__(self, sampler: Sampler, settings: Settings, seed: int, run: Run | None) -> None:
        self._set(_sampler=sampler, _settings=settings, seed=seed, _run=run)

    def load(self, threads: int) -> Batch:
        threads = threads if self._run is None else self._run.threads
        block = self._settings._block(threads)
        canonical, maps = block.canonical()
        batch = self._sampler.sample(canonical, as_array(self._settings._streams()), threads)
        return batch.relabelled(block, [m.from_canonical for m in maps]) if maps else batch

    def _slices(self, capacity: Capacity) -> Iterator[Job]:
        step = batch_size(capacity, self._settings._kind, self._settings.num_qubits)
        step = max(1, min(step, self._sampler.capacity))
        return (self._slice(slice(start, start + step)) for start in range(0, len(self), step))

    def _jobs(self, capacity: Capacity) -> Iterator[Job]:
        if self._run is not None and (self._run.executor or self._run.progress):
            return self._batches(capacity)
        return self._slices(capacity)

    def _batches(self, capacity: Capacity = default_capacity) -> Iterator[Batch]:
        run = self._run or Run.of()
        with run.bar(len(self), "circuits") as advance:
            for batch in run.map(partial(_load, threads=run.threads), self._slices(capacity)):
                advance(batch.size)
                yield batch
                del batch  # A large record must not outlive its turn.

    def _slice(self, rows: slice) -> Simulation:
        return Simulation(self._sampler, self._settings[rows], self.seed, self._run)

    def _for_later(self) -> Records:
        run = self._run and Run(self._run.threads)
        return Simulation(self._sampler, self._settings, self.seed, run)

    def __len__(self) -> int:
        return len(self._settings)

    def __repr__(self) -> str:
        shots = self._sampler.shots
        return f"<Records: {len(self)} simulated circuits of {shots} shots, seed {self.seed}>"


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

    >>> records = crm.simulate(crm.states.ghz(3), [crm.Setting.from_paulis("ZZZ")], 100, seed=1)
    >>> sorted(records[0].to_counts(endian="big"))
    ['000', '111']
    """
    checks.instance(state, State, "state")
    sequence = as_settings(settings)
    checks.same_qubits(sequence.num_qubits, state.num_qubits, "each setting", "the state")
    shots, seed = checks.integer(shots, "shots", 1, 2**62), checks.seed(seed)
    is_default = threads is None and progress is False and executor is None
    run = None if is_default else Run.of(threads, progress, executor)
    sampler = choose_sampler(state, sequence._kind, shots, checks.seed_words(seed))
    return Simulation(sampler, sequence, seed, run)
