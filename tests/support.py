"""What several test files share."""

import functools
import itertools
import os
import subprocess
import sys

import numpy as np
import stim
from scipy import stats

import crmcore as crm
from crmcore import reference

# Every statistical test has this chance, or less, of failing on correct code with a fresh seed.
ALPHA = 1e-6
SIGMAS = stats.norm.isf(ALPHA / 2)


def all_outcomes(n):
    """Row i is the outcome of big-endian index i."""
    return np.array(list(itertools.product((0, 1), repeat=n)), np.uint8)


@functools.cache
def whole_ensemble(ensemble, n):
    """Every setting of a finite ensemble, and the reference's unitary for each."""
    if ensemble == "pauli":
        bases = reference.pauli_bases(n)
        return [crm.Setting.from_paulis(label) for label in bases], list(bases.values())
    circuits = reference.stabilizer_bases(n)
    settings = [crm.Setting.from_clifford(stim.Circuit(text)) for text in circuits]
    return settings, [reference.circuit_unitary(text, n) for text in circuits]


def exact_record(setting, probabilities):
    """Counts that are the probabilities to 18 digits."""
    counts = np.round(np.maximum(probabilities, 0) * 2.0**61).astype(np.int64)
    return crm.Record(setting, all_outcomes(setting.num_qubits), counts)


def frequencies(record):
    indices = record.outcomes @ (1 << np.arange(record.num_qubits)[::-1])
    return np.bincount(indices, record.counts, 2**record.num_qubits) / record.shots


def assert_fits(counts, probabilities):
    """A chi-squared test, with the rare outcomes pooled."""
    counts, expected = np.asarray(counts), np.asarray(probabilities) * np.sum(counts)
    assert not counts[expected < 1e-9].any()
    rare = expected < 20
    if expected[rare].sum() >= 20:
        counts = np.append(counts[~rare], counts[rare].sum())
        expected = np.append(expected[~rare], expected[rare].sum())
    else:
        counts, expected = counts[~rare], expected[~rare]
    assert ((counts - expected) ** 2 / expected).sum() < stats.chi2.isf(ALPHA, len(counts))


def assert_same_ray(first, second, atol=1e-12):
    overlap = np.vdot(first, second)
    np.testing.assert_allclose(first * overlap / abs(overlap), second, atol=atol)


def cluster(n):
    return crm.states.graph(n, [(q, q + 1) for q in range(n - 1)])


def random_stabilizer(n, seed):
    return crm.State.from_circuit(crm.random_clifford(n, seed=seed))


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    env = {**os.environ, **environment}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)
