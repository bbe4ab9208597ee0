"""`fixed=True`: Pauli bases that were chosen."""

import functools
import itertools
import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import crmcore as crm
from crmcore import testing
from crmcore._intervals.shot_noise import ShotNoise

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}


def labels(n, letters="XYZ"):
    return ["".join(label) for label in itertools.product(letters, repeat=n)]


def run(state, bases, shots, seed=1):
    return crm.simulate(state, crm.Settings.from_paulis(bases), shots, seed=seed)


def by_definition(matrix, bases, records):
    """The estimate, its standard error and each basis's range, one Pauli at a time."""
    n = len(bases[0])
    shots = {basis: [] for basis in sorted(bases)}
    for basis, record in zip(bases, records, strict=True):
        shots[basis] += map(tuple, np.repeat(record.outcomes, record.counts, axis=0).tolist())
    adds = {basis: dict.fromkeys(itertools.product((0, 1), repeat=n), 0) for basis in shots}
    for label in labels(n, "IXYZ"):
        weight = np.trace(functools.reduce(np.kron, map(PAULIS.get, label)) @ matrix).real / 2**n
        support = [q for q in range(n) if label[q] != "I"]
        seen = [basis for basis in shots if all(basis[q] == label[q] for q in support)]
        pooled = sum(len(shots[basis]) for basis in seen)
        for basis in seen:
            for outcome in adds[basis]:
                adds[basis][outcome] += weight / pooled * (-1) ** sum(outcome[q] for q in support)
    values = [np.array([adds[basis][shot] for shot in shots[basis]]) for basis in shots]
    variance = sum(len(v) * v.var(ddof=1) for v in values)
    ranges = [np.ptp(list(table.values())) for table in adds.values()]
    return sum(v.sum() for v in values), math.sqrt(variance), *ranges


@given(st.integers(1, 3), testing.seeds())
def test_against_the_definition(n, seed):
    rng = np.random.default_rng(seed)
    bases = list(rng.permutation(labels(n) + labels(n)[:2]))
    records = [
        crm.Record(setting, rng.integers(0, 2, (3, n)), rng.integers(1, 4, 3))
        for setting in crm.Settings.from_paulis(bases)
    ]
    vector = rng.normal(size=2**n) + 1j * rng.normal(size=2**n)
    dense = crm.State.from_vector(vector / np.linalg.norm(vector), endian="big")
    matrix = np.outer(vector, vector.conj()) + np.diag(range(2**n))
    pairs = [(t, t.to_density_matrix(endian="big")) for t in (dense, crm.states.magic(n, 1))]
    pairs += [(crm.Observable.from_matrix(matrix, endian="big"), matrix)]
    pairs += [
        (
            {"Y0": 2, "I" * n: 1},
            np.kron(2 * np.array(PAULIS["Y"]) + np.eye(2), np.eye(2 ** (n - 1))),
        )
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", crm.DataWarning)  # Random bits may fit better reversed.
        results = crm.estimate(iter(records), [given for given, _ in pairs], fixed=True)
    for result, (_, operator) in zip(results, pairs, strict=True):
        assert (result.value, result.stderr, *result._fixed.noise.ranges) == pytest.approx(
            by_definition(operator, bases, records)
        )


def test_a_covering_set_of_a_large_target():
    n = 9
    target = crm.states.ghz(n)
    bases = ["Z" * n] + [label for label in labels(n, "XY") if label.count("Y") % 2 == 0]
    lab = target.with_noise(crm.noise.PauliChannel({"Z3": 0.05, "X0": 0.02}))
    result = crm.estimate_fidelity(run(lab, bases, 2000), target, fixed=True)
    assert abs(result.infidelity - 0.07) < 4 * result.stderr < 0.01
    with pytest.raises(ValueError, match=f"1 of the 511 Paulis .* such as {bases[7]}"):
        crm.estimate_fidelity(run(lab, bases[:7] + bases[8:], 5), target, fixed=True)


def test_wide_observables():
    n = 70
    lab = crm.states.ghz(n).with_noise(crm.noise.PauliChannel({"X66": 1}))
    records = run(lab, ["X" * n, "Z" * n, "Z" * (n - 1) + "X"], 50)
    chain = {f"Z{q}*Z{q + 1}": 1 for q in range(n - 1)} | {"X" * n: -2}
    result = crm.estimate(records, chain, fixed=True)
    assert (result.value, result.stderr) == pytest.approx((n - 7, 0), abs=1e-9)
    assert result.interval()[0] < n - 8
    with pytest.raises(crm.TooLargeError, match="Paulis in a target"):
        crm.estimate_fidelity(records, crm.states.ghz(n), fixed=True)


def test_single_precision_needs_no_further_bases():
    vector = np.array([1, 1e-8, 0, 1]) / 2**0.5
    records = run(crm.states.ghz(2), ["XX", "YY", "ZZ"], 100)
    result = crm.estimate_fidelity(records, crm.State.from_vector(vector, endian="big"), fixed=True)
    assert result.infidelity == pytest.approx(0, abs=1e-7)


def coverage_failure(shots, chance, delta):
    """The exact chance of a miss, for one basis whose shots add 0 or 1."""
    ones = np.arange(shots + 1)
    noises = (ShotNoise(np.array([shots]), np.ones(1), np.array([k - k * k / shots])) for k in ones)
    widths = np.array([noise.half_width(delta) for noise in noises])
    return (
        (
            stats.binom.pmf(ones, shots, chance[:, None])
            * (abs(ones - shots * chance[:, None]) > widths)
        )
        .sum(axis=1)
        .max()
    )


@pytest.mark.parametrize("shots", [1, 2, 3, 31, 500])
def test_exact_coverage_for_coins(shots):
    """This fails for 0.7 times the width, and for the sample variance in place of its bound."""
    for delta in (0.5, 0.01):
        assert coverage_failure(shots, np.geomspace(1e-4, 0.5, 300), delta) <= delta


def test_the_interval_is_about_as_wide_as_it_must_be():
    """With many shots it spans ±2.2 standard errors at this delta, which miss in 3 % of runs."""
    assert 0.01 < coverage_failure(3000, np.array([0.2]), 0.2) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0.02, 0.6])
def test_coverage_and_the_error_bar_under_coherent_noise(angle):
    target, runs = crm.states.magic(2, 1), 300
    turn = np.kron([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]], np.eye(2))
    lab = crm.State.from_vector(turn @ target.to_vector(endian="big"), endian="big")
    truth = 1 - crm.fidelity(lab, target)
    results = [
        crm.estimate_fidelity(run(lab, labels(2), 3000, seed), target, fixed=True)
        for seed in range(runs)
    ]
    errors = np.array([result.infidelity - truth for result in results])
    assert abs(errors.mean()) < 4 * errors.std() / runs**0.5
    assert np.mean([r.stderr for r in results]) == pytest.approx(
        errors.std(), 4 / (2 * runs) ** 0.5
    )
    ends = np.array([result.interval(0.4) for result in results])
    assert np.mean((1 - truth < ends[:, 0]) | (1 - truth > ends[:, 1])) <= 0.4
    assert np.mean(ends[:, 1] - ends[:, 0]) < 2 * 2.5 * errors.std()


def test_the_certificate():
    target = crm.states.ghz(2)
    records = run(target.with_noise(crm.noise.Depolarizing(0.1)), labels(2) * 20, 400)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Neither the repeats nor the choice are faults.
        result = pickle.loads(pickle.dumps(crm.estimate_fidelity(records, target, fixed=True)))
        certificate = result.certify(0.085)
    low, high = certificate.interval
    assert 0.06 < low < 0.075 < high and certificate.passed and not result.certify(0.075)
    assert certificate.to_dict()["has_fixed_bases"] and certificate.circuits == 180
    assert "chosen" in str(certificate) and "random" not in str(certificate)
    for call, message in (
        (lambda: result.certify(drift=2), "drift"),
        (lambda: result.certify(method="sequential"), "fixed beforehand"),
        (lambda: result.median_of_means(3), "all the circuits together"),
        (lambda: result.interval(variance_bound=1), "needs no variance_bound"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_faults_are_named():
    target = crm.State.product([[1, 0], [0, 1]])
    cliffords = crm.simulate(target, crm.sample_settings(2, 9, seed=1), 5, seed=1)
    with pytest.raises(ValueError, match="these are clifford settings"):
        crm.estimate_fidelity(cliffords, target, fixed=True)
    swapped = [crm.Record(crm.Setting.from_paulis("ZZ"), [[1, 0]], [500])]
    with pytest.warns(crm.DataWarning, match="bit order reversed"):
        crm.estimate_fidelity(swapped, target, fixed=True)
    # XX = YY = ZZ = 1 is no state.
    zeros = [crm.Record(s, [[0, 0]], [500]) for s in crm.Settings.from_paulis(["XX", "YY", "ZZ"])]
    singlet = crm.State.from_stabilizers(["-XX", "-ZZ"])
    with pytest.raises(crm.InconsistentDataError):
        crm.estimate_fidelity(zeros, singlet, fixed=True).certify(0.9)


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_complete_set_gets_a_hint(repeats):
    target = crm.states.ghz(2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        crm.estimate(run(target, labels(2) * repeats, 5), "XX")
        hints = sum("all 9 Pauli bases" in str(w.message) for w in caught)
        crm.estimate(
            crm.simulate(target, crm.sample_settings(2, 90, ensemble="pauli", seed=1), 5, seed=1),
            "XX",
        )
    assert hints == sum("fixed=True" in str(w.message) for w in caught) == 1
