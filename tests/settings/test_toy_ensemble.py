"""A whole new ensemble in one file: each qubit is measured along a diagonal of the cube."""

import itertools
import math

import numpy as np
import pytest
from support import SIGMAS

import crmcore as crm
from crmcore import reference
from crmcore._algebra.invariants import need
from crmcore._ensembles import registry
from crmcore._ensembles.local import LocalEncoding, LocalEnsemble

AXES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / math.sqrt(3)
SPINS = np.tensordot(AXES, [reference.pauli_matrix(label) for label in "XYZ"], 1)
ROTATIONS = np.linalg.eigh(-SPINS)[1].conj().swapaxes(1, 2)  # Each turns its axis into Z.


class Cube(LocalEnsemble):
    name = "cube"
    features = np.zeros((4, 4, 4))
    features[:, 0, 0], features[:, 1:, 1:] = 1 / 4, 3 / 4 * np.einsum("ap,aq->apq", AXES, AXES)

    @property
    def encoding(self):
        return Diagonals()

    def draw(self, n, seed, indices, threads):
        rows = [np.random.default_rng([*seed, int(i)]).integers(0, 4, n) for i in indices]
        return np.array(rows, np.uint64)

    def count(self, n):
        return 4.0 ** min(n, 40)


class Diagonals(LocalEncoding):
    kind = "diagonals"
    ensemble = Cube()

    def shape(self, n):
        return (n,)

    def check(self, settings):
        need((settings.data < 4).all(), "diagonals")

    def local_matrices(self, settings):
        return ROTATIONS[settings.data]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry.ENSEMBLES, Cube.name, Cube())
    monkeypatch.setitem(registry.ENCODINGS, Diagonals.kind, Diagonals())


def test_from_sampling_through_saving_to_a_certificate(tmp_path):
    target = crm.states.w(3)
    lab = target.with_noise(crm.noise.Depolarizing(0.2))
    experiment = crm.design(target, 0.2, ensemble="cube", assume="depolarizing", seed=1)
    assert experiment.settings[0].to_qasm().count("u3") == 3
    crm.save(tmp_path / "run.crm", crm.simulate(lab, experiment.settings, experiment.shots, seed=2))
    result = crm.estimate_fidelity(crm.load(tmp_path / "run.crm"), target)
    variance = crm.variance(target, lab, prior=target, ensemble="cube").at(experiment.shots)
    truth = crm.infidelity(lab, target)
    assert abs(result.infidelity - truth) < SIGMAS * math.sqrt(variance / result.circuits)
    certificate = result.certify(1.5 * truth, assume="depolarizing")
    assert certificate.passed and certificate.ensemble == "cube"


@pytest.mark.parametrize("engine", ["dense", "chain"])
def test_the_engines_give_its_variances(engine):
    target = crm.states.haar(2, seed=1)
    lab = target.with_noise(crm.noise.LocalPauli(0.1, 0, 0.05))
    sigma, rho = (state.to_density_matrix(endian="big") for state in (target, lab))
    unitaries = [reference.kron(pair) for pair in itertools.product(ROTATIONS, repeat=2)]
    expected = reference.ensemble_variances(sigma, rho, sigma, unitaries, local=True)
    found = crm.variance(target, lab, prior=target, ensemble="cube", engine=engine)
    assert (found.single_shot, found.thrifty, found.crm) == pytest.approx(expected)
