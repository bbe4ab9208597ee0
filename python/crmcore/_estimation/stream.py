"""One pass over the records, in constant memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _core
from .._outcomes.simulate import Simulation
from .._records.batch import Batch, Job, group_records
from .._records.digest import Digest
from .._records.record import Record
from .._records.sequences import InList, Records, check_records
from .._settings.block import BATCH_BYTES, ENSEMBLE_OF, Kind
from .._support.runtime import Run
from .._support.types import Array, Ensemble
from . import doubts

# The check for reversed bits looks at about this many circuits.
_SAMPLE_CIRCUITS = 200


class Scorer(Protocol):
    """Reduces a batch of canonical records to a few numbers per circuit. It can be pickled."""

    @property
    def capacity(self) -> int: ...

    def __call__(self, batch: Batch, threads: int) -> Any: ...


class DataHash:
    """Hashing costs more than a fast estimate, so data that can be read again waits until asked."""

    def __init__(self, source: Records | str) -> None:
        self._source = source

    def __str__(self) -> str:
        if not isinstance(source := self._source, str):
            digest = Digest()
            for batch in source._batches():
                digest.add(batch)
            self._source = source = digest.text()
        return source

    def __reduce__(self) -> tuple[type[DataHash], tuple[str]]:
        return DataHash, (str(self),)


class Summary(NamedTuple):
    """What is known of the data besides the scores."""

    ensemble: Ensemble
    num_qubits: int
    shots: Array
    two_qubit_gates: float | None  # per circuit; None where they depend on a synthesis
    data_hash: DataHash
    missing_circuits: int
    doubts: tuple[str, ...]


class _Scored(NamedTuple):
    scores: list[Any]
    shots: Array
    gates: int  # of the canonical circuits
    is_own: bool
    hashes: Array  # of the settings


def _score(scorers: Sequence[Scorer], threads: int, job: Job) -> _Scored:
    batch = job.load(threads)
    canonical = batch.canonical()
    kind, n, data = canonical.block
    gates = _core.two_qubit_gates(data, n) if kind == "basis" else 0
    is_own = batch.block.kind in ("tableau", "unitary")
    scores = [scorer(canonical, threads) for scorer in scorers]
    return _Scored(scores, batch.shots(), gates, is_own, doubts.setting_hashes(canonical.block))


class Pass:
    """Scorers are made when the first record shows the ensemble and the number of qubits."""

    def __init__(self, make_scorers: Callable[[Ensemble, int], Sequence[Scorer]], run: Run) -> None:
        self._make_scorers, self._run = make_scorers, run
        self._shape: tuple[Ensemble, int] | None = None
        self.scorers: list[Scorer] = []
        self.sample: list[Batch] = []  # the first measured records
        self._seen = 0

    def _capacity(self, kind: Kind, n: int) -> int:
        ensemble = ENSEMBLE_OF[kind]
        if self._shape is None:
            self._shape = ensemble, n
            self.scorers += self._make_scorers(ensemble, n)
        elif ensemble != self._shape[0]:
            raise ValueError(
                f"the records mix ensembles: {ensemble} follows {self._shape[0]}, "
                f"at record {self._seen}"
            )
        elif n != self._shape[1]:
            raise ValueError(
                f"the records mix sizes: {n} qubits follow {self._shape[1]} qubits, "
                f"at record {self._seen}"
            )
        return min(scorer.capacity for scorer in self.scorers)

    def _watch(self, jobs: Iterator[Job], digest: Digest | None) -> Iterator[Job]:
        room = BATCH_BYTES
        for job in jobs:
            if digest is not None:
                job = job.load(self._run.threads)
                digest.add(job)
            if not isinstance(job, Simulation) and self._seen < _SAMPLE_CIRCUITS and room > 0:
                job = job.load(self._run.threads)
                room -= job.nbytes
                if room > -BATCH_BYTES:
                    self.sample.append(job)
            self._seen += job.size
            yield job
            del job

    def run(self, records: Iterable[Record]) -> tuple[list[tuple[Any, ...]], Summary]:
        """For each scorer its results, batch by batch."""
        check_records(records)
        if type(records) in (list, tuple):
            records = InList(records)
        jobs: Iterator[Job] = group_records(records, self._capacity)
        later = None
        if isinstance(records, Records):
            jobs = records._jobs(self._capacity)
            later = records._for_later()
        digest, parts = Digest(), []
        total = len(records) if isinstance(records, Sized) else None
        with self._run.bar(total, "circuits") as advance:
            watched = self._watch(jobs, digest if later is None else None)
            for part in self._run.map(partial(_score, self.scorers, self._run.threads), watched):
                parts.append(part)
                advance(len(part.shots))
        if self._shape is None or not parts:
            raise ValueError("there are no records; an iterator can be read only once")
        shots = np.concatenate([part.shots for part in parts])
        gates = sum(part.gates for part in parts)
        ensemble, n = self._shape
        found = doubts.unentangled_settings(gates, len(shots), ensemble, n)
        found += doubts.repeated_settings(np.concatenate([p.hashes for p in parts]), ensemble, n)
        mean_gates = None if any(part.is_own for part in parts) else gates / len(shots)
        data_hash = DataHash(digest.text() if later is None else later)
        missing = len(records.missing) if isinstance(records, Records) else 0
        summary = Summary(ensemble, n, shots, mean_gates, data_hash, missing, tuple(found))
        return list(zip(*(part.scores for part in parts), strict=True)), summary
