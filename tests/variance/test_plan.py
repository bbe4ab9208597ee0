import json
import pickle

import pytest

import crmcore as crm

GHZ = crm.states.ghz(50)


@pytest.mark.parametrize(
    "target", [GHZ, crm.states.magic(100, 1), crm.states.magic(100, 10), crm.states.haar(6, seed=1)]
)
def test_fifteen_times_fewer_circuits_than_theorem_5(target):
    plan = crm.plan(target, 1e-3, assume="pauli")
    assert (plan.paper_circuits, plan.paper_shots) == (24212, 10**7)
    assert 15 * plan.circuits <= 24212
    assert plan.total_shots == plan.circuits * plan.shots
    assert plan.circuits == crm.circuit_cost(plan.variance, 0.25e-3, 0.01)
    assert plan.standard_circuits > plan.paper_circuits


def test_stronger_assumptions_never_cost_more():
    target = crm.states.magic(30, 5)
    costs = [
        crm.plan(target, 0.01, assume=a, shots=10**6).circuits
        for a in ("any", "pauli", "depolarizing", crm.noise.Depolarizing(0.01))
    ]
    assert costs == sorted(set(costs), reverse=True)


def test_a_shot_budget_is_spent_to_save_circuits():
    plans = [crm.plan(GHZ, 0.01, shot_budget=budget) for budget in (10**6, 10**7, 10**9)]
    assert all(p.total_shots <= b for p, b in zip(plans, (10**6, 10**7, 10**9), strict=True))
    assert plans[0].circuits > plans[1].circuits > plans[2].circuits
    feasible = [crm.plan(GHZ, 0.01, shots=r) for r in range(100, 3000, 50)]
    assert plans[0].circuits <= min(p.circuits for p in feasible if p.total_shots <= 10**6)
    with pytest.raises(ValueError, match="at least"):
        crm.plan(GHZ, 0.01, shot_budget=1000)


@pytest.mark.parametrize("overhead", [0, 100, 10**5])
def test_the_overhead_of_a_circuit_decides_the_split(overhead):
    def cost(plan):
        return plan.circuits * (overhead + plan.shots)

    best = min(cost(crm.plan(GHZ, 0.01, shots=int(1.3**i))) for i in range(45))
    assert cost(crm.plan(GHZ, 0.01, circuit_overhead=overhead)) <= 1.001 * best


@pytest.mark.parametrize("ensemble", ["clifford", "pauli", "haar", "local_haar"])
def test_a_channel_gives_the_exact_variance(ensemble):
    target, channel = crm.states.magic_cluster(8), crm.noise.LocalDepolarizing(1e-3)
    lab = target.with_noise(channel)
    plan = crm.plan(target, assume=channel, ensemble=ensemble)
    exact = crm.variance(target, lab, prior=target, ensemble=ensemble)
    assert plan.infidelity == crm.infidelity(lab, target)
    assert plan.variance == pytest.approx(exact.at(plan.shots))
    assert plan.paper_circuits == crm.bounds.mean_cost(
        exact.at(plan.paper_shots), plan.infidelity / 4
    )
    assert crm.plan(target, 0.01, assume="depolarizing", ensemble=ensemble).circuits > 1


def test_one_circuit_can_be_enough():
    assert (
        crm.plan(crm.states.magic_cluster(60), 0.01, assume="depolarizing", shots=10**9).circuits
        == 1
    )


def test_unknown_magic_falls_back_to_the_safe_bound():
    target = crm.states.haar(17, seed=1)
    assert crm.plan(target, 0.01, shots=10**9).variance == pytest.approx(4 * 0.0125, rel=1e-6)


def test_a_stabilizer_vector_is_recognised():
    vector = crm.State.from_vector(
        crm.states.ghz(6).to_vector(endian="big") * (0.6 + 0.8j), endian="big"
    )
    assert crm.plan(vector, 0.01) == crm.plan(crm.states.ghz(6), 0.01)
    nearly = crm.State.product([[1, 1e-7]] * 6)
    assert crm.plan(nearly, 0.01).circuits > 10 * crm.plan(vector, 0.01).circuits


def test_reports():
    plan = crm.plan(GHZ, 1e-3, assume="pauli")
    assert all(
        word in str(plan) and word in plan._repr_html_()
        for word in ("24,212", "thrifty", "standard")
    )
    assert json.loads(json.dumps(plan.to_dict()))["circuits"] == plan.circuits
    assert pickle.loads(pickle.dumps(plan)) == plan


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"infidelity": 0}, ValueError, "positive"),
        ({"infidelity": 2}, ValueError, "between"),
        ({"infidelity": None}, TypeError, "infidelity"),
        ({"delta": 1}, ValueError, "delta"),
        ({"assume": "white"}, ValueError, "depolarizing"),
        ({"shots": 5, "shot_budget": 100}, ValueError, "at most one"),
        ({"ensemble": "pauli"}, ValueError, "no proven variance bound"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        crm.plan(GHZ, **{"infidelity": 0.01, **options})
