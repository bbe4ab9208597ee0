"""One pass over the records, in constant memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._algebra.sizes import CircuitSizes
from .._calibration.readings import ControlReader
from .._ensembles.base import BATCH_BYTES, Encoding, Ensemble
from .._intervals.analysis import Analysis
from .._outcomes.simulate import Simulation
from .._records.batch import BatchSource, RecordBatch, group_records
from .._records.digest import DataDigest
from .._records.postselection import Postselection, of_marks
from .._records.record import Record, mark_of
from .._records.sequences import RecordList, RecordSequence, with_analysis
from .._support.runtime import Execution
from .._support.types import Array
from ..states._state import State
from .alarms import SHARE, FailedCheck
from .fidelity_scorer import FramedScorer
from .fixed_bases import complete_set_hint
from .repeats import repeated_settings, setting_hashes

# The check for reversed bits looks at about this many circuits.
_SAMPLE_CIRCUITS = 200


class Scorer(Protocol):
    """Reduces a batch of canonical records to a few numbers per circuit. It can be pickled."""

    @property
    def capacity(self) -> int: ...

    def __call__(self, batch: RecordBatch, threads: int) -> Any: ...


class DataHash:
    """Hashing costs more than a fast estimate, so data that can be read again waits until asked."""

    def __init__(self, source: RecordSequence | str) -> None:
        self._source = source

    def __str__(self) -> str:
        if not isinstance(source := self._source, str):
            digest = DataDigest()
            for batch in source.batches():
                digest.add(batch)
            self._source = source = digest.text()
        return source

    def __reduce__(self) -> tuple[type[DataHash], tuple[str]]:
        return DataHash, (str(self),)


class RunSummary(NamedTuple):
    """What is known of the data besides the scores."""

    ensemble: Ensemble
    num_qubits: int
    shots: Array
    sizes: CircuitSizes  # of the circuits that ran
    data_hash: DataHash
    missing_circuits: int
    warnings: tuple[str, ...]  # with the reasons of the failed checks
    failed: tuple[FailedCheck, ...] = ()
    numbers: Array | None = None  # of the circuits in the experiment; None for 0, 1, 2, ...
    analysis: Analysis | None = None  # of the experiment that the records come from
    postselection: Postselection | None = None

    def with_findings(
        self, failed: Sequence[FailedCheck], warnings: Sequence[str] = ()
    ) -> RunSummary:
        reasons = (*self.warnings, *(check.reason for check in failed), *warnings)
        return self._replace(failed=(*self.failed, *failed), warnings=reasons)


class _Scored(NamedTuple):
    scores: list[Any]
    shots: Array
    sizes: CircuitSizes
    hashes: Array  # of the settings
    chances: Array
    tally: int | Array


def _score(scorers: Sequence[Scorer], threads: int, source: BatchSource) -> _Scored:
    batch = source.load(threads)
    canonical = batch.scored()
    encoding = canonical.settings.encoding
    sizes = batch.settings.encoding.circuit_sizes(batch.settings)
    measured = None if isinstance(source, Simulation) else batch
    scores = [
        scorer(canonical, threads, measured)
        if isinstance(scorer, FramedScorer)
        else scorer(canonical, threads)
        for scorer in scorers
    ]
    settings, ensemble = canonical.settings, encoding.ensemble
    traits = setting_hashes(settings), ensemble.chances(settings), ensemble.tally(settings)
    return _Scored(scores, batch.shots(), sizes, *traits)


def _check_settings(summary: RunSummary, parts: Sequence[_Scored]) -> RunSummary:
    ensemble, circuits = summary.ensemble, len(summary.shots)
    hashes = np.concatenate([part.hashes for part in parts])
    failed = repeated_settings(hashes, np.concatenate([part.chances for part in parts]), ensemble)
    tally = sum(part.tally for part in parts)
    reason = ensemble.objection(summary.num_qubits, circuits, tally, SHARE)
    if reason and (ensemble.lookalike or not failed):  # Repeats alone can upset a tally.
        failed.append(FailedCheck(reason))
        # What is left of the interval then rests on the variance that the settings really have.
        summary = summary._replace(ensemble=ensemble.lookalike or ensemble)
    return summary.with_findings(failed, complete_set_hint(hashes, ensemble, summary.num_qubits))


class ScoringPass:
    """Scorers are made when the first record shows the ensemble and the number of qubits."""

    def __init__(
        self,
        make_scorers: Callable[[Encoding, int], Sequence[Scorer]],
        check_served: Callable[[Encoding], None],
        execution: Execution,
    ) -> None:
        self._check_served = check_served
        self._make_scorers, self._execution = make_scorers, execution
        self._shape: tuple[Ensemble, int] | None = None
        self._target: State | None = None
        self.scorers: list[Scorer] = []
        self.sample: list[RecordBatch] = []  # the first measured records
        self.controls: ControlReader | None = None
        self._seen = 0

    def _capacity(self, encoding: Encoding, n: int) -> int:
        ensemble = encoding.ensemble
        if self._shape is None:
            self._shape = ensemble, n
            self.scorers += self._make_scorers(encoding, n)
            self._target = encoding.target
            self.controls = ControlReader.of(encoding, self._execution.threads)
        elif not ControlReader.suits(self.controls, encoding):
            raise ValueError(
                "the records mix circuits with and without twirls, or for two different devices, "
                f"at record {self._seen}"
            )
        elif self._target is not None and encoding.target not in (None, self._target):
            raise ValueError(
                f"the records' settings were not all made for one target, at record {self._seen}"
            )
        elif ensemble != self._shape[0]:
            raise ValueError(
                f"the records mix ensembles: {ensemble.name} follows {self._shape[0].name}, "
                f"at record {self._seen}"
            )
        elif n != self._shape[1]:
            raise ValueError(
                f"the records mix sizes: {n} qubits follow {self._shape[1]} qubits, "
                f"at record {self._seen}"
            )
        elif self._target is None and encoding.target is not None:
            self._check_served(encoding)  # A setting without gates serves any target.
            self._target = encoding.target
        return min(scorer.capacity for scorer in self.scorers)

    def _watch(
        self, sources: Iterator[BatchSource], digest: DataDigest | None
    ) -> Iterator[BatchSource]:
        room = BATCH_BYTES
        for source in sources:
            if digest is not None:
                source = source.load(self._execution.threads)
                digest.add(source)
            if self.controls is not None:
                self._seen += source.size
                if plain := self.controls.plain(source.load(self._execution.threads)):
                    yield plain
                continue
            if not isinstance(source, Simulation) and self._seen < _SAMPLE_CIRCUITS and room > 0:
                source = source.load(self._execution.threads)
                room -= source.nbytes
                if room > -BATCH_BYTES:
                    self.sample.append(source)
            self._seen += source.size
            yield source
            del source

    def run(self, records: Iterable[Record]) -> tuple[list[tuple[Any, ...]], RunSummary]:
        """For each scorer its results, batch by batch."""
        if type(records) in (list, tuple):
            records = RecordList(records)
        total = len(records) if isinstance(records, Sized) else None
        digest, parts = DataDigest(), []
        marks: dict[Postselection | None, None] = {}

        def noted(stream: Iterable[Record]) -> Iterator[Record]:
            for record in stream:
                marks[mark_of(record)] = None
                yield record
                del record

        with self._execution.bar(total, "circuits") as advance:
            records, analysis = with_analysis(records)
            sources: Iterator[BatchSource] = group_records(noted(records), self._capacity)
            later = None
            if isinstance(records, RecordSequence):
                sources = records.sources(self._capacity)
                later = records.for_later()
            watched = self._watch(sources, digest if later is None else None)
            for part in self._execution.map(
                partial(_score, self.scorers, self._execution.threads), watched
            ):
                parts.append(part)
                advance(len(part.shots) * (1 if self.controls is None else 2))
        if self.controls is not None and not parts:
            raise ValueError("all the records are controls")
        if self._shape is None or not parts:
            raise ValueError("there are no records; an iterator can be read only once")
        shots = np.concatenate([part.shots for part in parts])
        sizes = CircuitSizes.total([part.sizes for part in parts])
        ensemble, n = self._shape
        data_hash = DataHash(digest.text() if later is None else later)
        missing = len(records.missing) if isinstance(records, RecordSequence) else 0
        summary = RunSummary(ensemble, n, shots, sizes, data_hash, missing, (), analysis=analysis)
        summary = summary._replace(postselection=of_marks(marks))
        if analysis is not None:
            summary = summary.with_findings([], analysis.warnings(len(shots)))
        if isinstance(records, RecordSequence):
            summary = summary._replace(
                numbers=records.numbers(), postselection=records.postselection
            )
        if self.controls is not None:
            summary = summary._replace(numbers=self.controls.finish(summary.numbers))
        summary = _check_settings(summary, parts)
        return list(zip(*(part.scores for part in parts), strict=True)), summary
