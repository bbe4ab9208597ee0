"""The planner's choice on a device, and the run that follows it."""

import json

import numpy as np
import pytest

import crmcore as crm

ERRORS = {"gate_error": 0.003, "readout_error": 0.01}


def test_little_magic_gets_direct_settings_and_much_gets_cliffords():
    line = crm.Device.line(12, **ERRORS)
    plans = [crm.plan(crm.states.magic(12, k), 0.05, device=line) for k in (0, 12)]
    assert [plan.ensemble for plan in plans] == ["direct", "clifford"]
    assert "estimate" in str(plans[1]).splitlines()[-2]
    assert plans[0].total_shots == 2 * plans[0].circuits * plans[0].shots
    assert json.loads(json.dumps(plans[0].to_dict()))["options"][0]["two_qubit_gates"] == 0
    assert (
        crm.plan(crm.states.ghz(12), 0.05, device=line, ensemble="clifford").ensemble == "clifford"
    )


def test_a_factor_too_large_for_direct_settings_leaves_cliffords():
    target, device = crm.states.haar(13, seed=1), crm.Device.line(13, **ERRORS)
    plan = crm.plan(target, 0.1, device=device)
    assert {option.ensemble for option in plan.options} == {"clifford"}
    assert "Left out are direct settings: " in str(plan)


def test_a_design_says_if_it_chose_a_run_without_a_calibrated_bound():
    target, options = crm.states.magic(12, 12), {"device": crm.Device.line(12, **ERRORS)}
    with pytest.warns(crm.DataWarning, match="bound the raw one"):
        crm.design(target, 0.05, circuits=1, **options)


def test_a_core_too_large_for_controls_is_named_as_the_obstacle():
    target, device = crm.states.magic_cluster(34), crm.Device.all_to_all(34, gate_error=1e-3)
    printed = str(crm.plan(target, 0.05, device=device))
    assert "Left out are clifford settings: " in printed and "analysis will take" not in printed


def test_a_shot_budget_counts_the_controls():
    options = {"device": crm.Device.line(5, **ERRORS), "ensemble": "direct"}
    assert crm.plan(crm.states.ghz(5), 0.05, shot_budget=10**6, **options).total_shots <= 10**6
    with pytest.raises(ValueError, match="shot_budget is too small"):
        crm.plan(crm.states.ghz(5), 0.05, shot_budget=1000, **options)


def test_the_plan_says_when_no_method_will_do():
    target = crm.states.ghz(60)
    deaf = crm.Device.line(60, readout_error=0.2)
    unsure = crm.Device.line(60, reset_error=0.001, **ERRORS)
    for device, reason in ((deaf, "too long"), (unsure, "reset_error")):
        plan = crm.plan(target, 0.1, device=device)
        assert not plan.is_feasible and "no method can" in str(plan) and reason in str(plan)
    with pytest.raises(ValueError, match="no method can"):
        crm.design(target, 0.1, device=deaf)


@pytest.mark.slow
@pytest.mark.parametrize("target", [crm.states.ghz(10), crm.states.magic(6, 1)])
def test_the_planned_run_reaches_the_planned_bound(target):
    device = crm.Device.line(target.num_qubits, one_qubit_error=3e-4, **ERRORS)
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    truth = crm.infidelity(lab, target)
    experiment = crm.design(target, truth, device=device, seed=1)
    result = crm.estimate_fidelity(experiment.simulate(lab, seed=2), target)
    assert result.infidelity_interval()[1] == pytest.approx(1.25 * truth, abs=4 * result.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("ensemble", ["direct", "clifford"])
def test_a_qiskit_backend_with_the_transpiler_at_its_most_eager(ensemble):
    qiskit, aer = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_aer")
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=3)
    for qubit in range(4):
        backend.target["measure"][(qubit,)].error = 0.02
    for entry in backend.target["cx"].values():
        entry.error = 0.03
    preparation = qiskit.QuantumCircuit(3)
    preparation.ry(1.0, 0)
    preparation.cx([0, 1], [1, 2])
    preparation.h(2)
    device = crm.Device.from_qiskit(backend, qubits=[3, 2, 1])
    target = crm.State.from_circuit(preparation)
    options = {"ensemble": ensemble, "circuits": 100, "shots": 2000}
    experiment = crm.design(target, 0.05, device=device, seed=1, **options)

    layout = {"initial_layout": device.qubits, "optimization_level": 3, "num_processes": 1}
    circuits = qiskit.transpile(experiment.to_qiskit(preparation), backend, **layout)
    simulator = aer.AerSimulator.from_backend(backend, method="density_matrix", seed_simulator=1)
    records = experiment.records(simulator.run(circuits, shots=experiment.shots).result())
    result = crm.estimate_fidelity(records, target)

    alone = qiskit.transpile(preparation, backend, **layout)
    alone.save_density_matrix(device.qubits)
    matrix = simulator.run(alone).result().data()["density_matrix"].data
    vector = target.to_vector(endian="little")
    truth = 1 - np.real(vector.conj() @ matrix @ vector)
    assert abs(result.infidelity - truth) < 4 * result.stderr < 0.4 * truth
    assert result.raw.infidelity > 1.5 * truth
