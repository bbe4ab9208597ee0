import pytest

import crmcore as crm

figure = pytest.importorskip("matplotlib.figure")
pytestmark = pytest.mark.heavy

TARGET = crm.states.magic(8, 2)


def curves(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_convergence_ends_at_the_estimates():
    lab = TARGET.with_noise(crm.noise.Depolarizing(0.05))
    records = crm.simulate(lab, crm.sample_settings(8, 100, seed=1), 100, seed=2)
    result = crm.estimate_fidelity(records, TARGET)
    axes = crm.plot.convergence(result, ax=figure.Figure().subplots())
    assert curves(axes)["CRM"][-1] == result.infidelity
    assert (
        curves(axes)["thrifty"][-1] == crm.estimate_fidelity(records, TARGET, prior=None).infidelity
    )
    band = axes.collections[1].get_paths()[0].vertices
    assert set(band[band[:, 0] == 100, 1]) == set(result.infidelity_interval(method="sequential"))
    assert tuple(curves(axes)["the run's interval"]) == result.infidelity_interval()


def test_convergence_shows_the_threshold_and_plain_ticks():
    experiment = crm.design(TARGET, 0.02, seed=1, circuits=300, shots=500, ensemble="direct")
    records = experiment.simulate(TARGET.with_noise(crm.noise.Depolarizing(0.02)), seed=2)
    result = crm.estimate_fidelity(records, TARGET)
    axes = crm.plot.convergence(result, max_infidelity=0.05, ax=figure.Figure().subplots())
    assert set(curves(axes)["threshold 0.05"]) == {0.05}
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels[:3] == ["0", "0.02", "0.04"]
    assert labels[-1] == "1"


def test_cost_curves_are_the_plans():
    expected = crm.plan(TARGET, 0.01, assume="pauli")
    for draw, arguments in (
        (crm.plot.cost_against_infidelity, (TARGET, [0.1, 0.01])),
        (crm.plot.cost_against_qubits, (lambda n: crm.states.magic(n, 2), [4, 8], 0.01)),
        (crm.plot.cost_against_shots, (TARGET, 0.01, [10, expected.shots])),
    ):
        axes = draw(*arguments, assume="pauli", ax=figure.Figure().subplots())
        assert curves(axes)["crmcore"][-1] == expected.circuits
