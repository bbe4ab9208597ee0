"""The tables of Yang, Chen, Li and Zhu; docs/paper.md names their source."""

import math

import numpy as np
import pytest

import crmcore as crm


def table(path):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    assert len(rows) > 30
    return [(int(n), *rest) for n, *rest in rows]


def figure_3(n, ensemble):
    target = crm.states.magic_cluster(n)
    lab = target.with_noise(crm.noise.Depolarizing(1e-3 / (1 - 2.0**-n)))
    return crm.bounds.mean_cost(
        crm.variance(target, lab, prior=target, ensemble=ensemble).at(2e10), 0.25e-3
    )


def test_pauli_variances_of_the_ising_model(outside_data):
    for n, h, *expected in table(outside_data / "tfim_pauli_variances.csv"):
        target = crm.states.tfim_ground(n, h)
        actual = crm.variance(
            target, target.with_noise(crm.noise.Depolarizing(0.01)), prior=target, ensemble="pauli"
        )
        assert [actual.single_shot, actual.thrifty, actual.crm] == pytest.approx(
            expected, rel=1e-10, abs=0
        )


def test_entropies_of_the_ising_model(outside_data):
    for n, h, value in table(outside_data / "tfim_sre.csv"):
        assert crm.sre(crm.states.tfim_ground(n, h)) == pytest.approx(
            -math.log2(2**-value + 2**-n), abs=1e-8
        )


def test_clifford_curve_of_figure_3(outside_data):
    for n, circuits in table(outside_data / "magic_cluster_clifford_cost.csv"):
        assert abs(figure_3(n, "clifford") - circuits) <= 2


def test_pauli_curve_of_figure_3():
    assert [figure_3(n, "pauli") for n in (2, 4, 10, 14, 40)] == [1442, 989, 2525, 3922, 26758]
