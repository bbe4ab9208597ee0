"""Ratios to peers, on one thread each unless the row says otherwise. Answers are cross-checked."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import peers
import stim
from harness import Ratio, best_time, timed

import crmcore as crm

SHOTS = 10_000


def settings() -> Iterator[Ratio]:
    for n, count in ((100, 2000), (1000, 100)):
        theirs, _ = best_time(partial(stim.Tableau.random, n))
        ours, drawn = best_time(
            lambda n=n, count=count: list(crm.sample_settings(n, count, seed=1))
        )
        assert abs(drawn[-1].two_qubit_gates - n * (n - 1) / 4) < 3 * n
        yield Ratio(
            f"draw a setting, n = {n}",
            "stim `Tableau.random`",
            ours / count,
            theirs,
            100,
        )
        ours, tableau = best_time(partial(crm.random_clifford, n, seed=1))
        assert tableau * tableau.inverse() == stim.Tableau(n)
        yield Ratio(f"`random_clifford`, n = {n}", "stim `Tableau.random`", ours, theirs, 2.5)


def _stabilizer(n: int, count: int) -> Iterator[Ratio]:
    tableau = crm.random_clifford(n, seed=1)
    target = crm.State.from_circuit(tableau)
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    records = list(crm.simulate(lab, crm.sample_settings(n, count, seed=2), SHOTS, seed=3))
    inputs = [(r.setting.to_stim(False).to_tableau(), peers.words(r.packed)) for r in records]
    theirs, expected = best_time(lambda: [peers.stim_infidelity(tableau, *pair) for pair in inputs])
    ours, result = best_time(lambda: crm.estimate_fidelity(records, target, threads=1))
    np.testing.assert_allclose(1 - result.per_circuit, expected, atol=1e-12)
    work = f"one circuit, 10⁴ shots, random stabilizer target, n = {n}"
    yield Ratio(work, "stim + NumPy", ours / count, theirs / count, 100)


def stabilizer() -> Iterator[Ratio]:
    yield from _stabilizer(100, 200)
    yield from _stabilizer(1000, 12)


def vector() -> Iterator[Ratio]:
    import qulacs

    n, count = 22, 8
    target = crm.states.haar(n, seed=1)
    records = list(crm.simulate(target, crm.sample_settings(n, count, seed=2), SHOTS, seed=3))
    amplitudes = target.to_vector(endian="little")
    start, workspace = qulacs.QuantumState(n), qulacs.QuantumState(n)
    start.load(amplitudes)
    inputs = [
        (peers.qulacs_circuit(r.setting.to_stim(False)), r.outcomes @ (1 << np.arange(n)))
        for r in records
    ]
    theirs, expected = best_time(
        lambda: [peers.qulacs_infidelity(start, workspace, *x) for x in inputs]
    )
    ours, result = best_time(lambda: crm.estimate_fidelity(records, target, threads=1))
    np.testing.assert_allclose(1 - result.per_circuit, expected, atol=1e-9)
    work = "one circuit, 10⁴ shots, random 22-qubit vector"
    yield Ratio(work, "Qulacs", ours / count, theirs / count, 15)


def _against_clifft(what: str, build: Callable[[], crm.State], text: str, goal: float) -> Ratio:
    import clifft

    setting = crm.sample_settings(100, 1, seed=1)[0]
    text += f"\n{setting.to_stim(False)}"
    outcomes = crm.simulate(build(), [setting], SHOTS, seed=2)[0].outcomes
    theirs, expected = best_time(lambda: clifft.basis_probabilities(clifft.compile(text), outcomes))
    ours, found = best_time(lambda: crm.probabilities(build(), setting, outcomes, threads=1))
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    work = f"probabilities of 10⁴ outcomes, n = 100, with set-up: {what}"
    return Ratio(work, "Clifft `basis_probabilities`", ours, theirs, goal)


def _scattered(t_gates: int) -> Ratio:
    import qiskit

    n, rng = 100, np.random.default_rng(t_gates)
    circuit, lines = qiskit.QuantumCircuit(n), []
    for _ in range(t_gates):
        order = rng.permutation(n).tolist()
        for name, groups in (
            ("H", [[q] for q in order[::2]]),
            ("S", [[q] for q in order[::3]]),
            ("CX", list(zip(order[::2], order[1::2], strict=True))),
            ("T", [order[:1]]),
        ):
            for qubits in groups:
                getattr(circuit, name.lower())(*qubits)
                lines.append(" ".join([name, *map(str, qubits)]))
    assert crm.State.from_circuit(circuit).core_qubits == t_gates
    what = f"{t_gates} T gates in a Qiskit circuit of {len(lines)} gates"
    # The goal is low because the time includes reading each gate from Qiskit's Python objects.
    return _against_clifft(what, partial(crm.State.from_circuit, circuit), "\n".join(lines), 1)


def _magic(t_gates: int) -> Ratio:
    qubits = " ".join(map(str, range(100 - t_gates, 100)))
    build = partial(crm.states.magic, 100, t_gates)
    return _against_clifft(f"`magic(100, {t_gates})`", build, f"H {qubits}\nT {qubits}", 200)


def near_clifford() -> Iterator[Ratio]:
    yield from (row(t_gates) for row in (_magic, _scattered) for t_gates in (10, 16))


def shadows() -> Iterator[Ratio]:
    import pennylane as qml

    n, rng = 50, np.random.default_rng(1)
    bits, recipes = (rng.integers(0, base, (100_000, n), np.int8) for base in (2, 3))
    words = [
        {int(q): "XYZ"[rng.integers(3)] for q in rng.permutation(n)[: 2 + i % 3]}
        for i in range(100)
    ]
    labels = ["*".join(f"{letter}{q}" for q, letter in word.items()) for word in words]
    operators = [qml.pauli.PauliWord(word).operation() for word in words]
    theirs, expected = best_time(lambda: qml.ClassicalShadow(bits, recipes).expval(operators, k=1))
    ours, results = best_time(
        lambda: crm.estimate(crm.Records.from_pennylane(bits, recipes), labels, threads=1)
    )
    np.testing.assert_allclose([result.value for result in results], expected, atol=1e-12)
    work = "100 Pauli observables of weight 2 to 4 from 10⁵ single shots, n = 50"
    yield Ratio(work, "PennyLane `ClassicalShadow.expval`", ours, theirs, 200)


def entropy() -> Iterator[Ratio]:
    state = crm.states.haar(13, seed=1)
    theirs, expected = best_time(partial(peers.pauli_lcu_entropy, state.to_vector(endian="big")))
    ours, found = best_time(partial(crm.sre, state, threads=1))
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    yield Ratio("M₂ of a random 13-qubit vector", "pauli-lcu", ours, theirs, 20)


def threads() -> Iterator[Ratio]:
    target = crm.states.magic(100, 14)
    records = list(crm.simulate(target, crm.sample_settings(100, 2000, seed=1), 2000, seed=2))
    state = crm.states.haar(14, seed=1)
    for work, call in (
        (
            "2000 circuits, n = 100, 14 T states",
            lambda t: crm.estimate_fidelity(records, target, threads=t).value,
        ),
        ("M₂ of a 14-qubit vector", lambda t: crm.sre(state, threads=t)),
    ):
        # Two processors of a shared machine are seldom at their best at once, so best times would
        # understate even perfect scaling.
        rounds = [[timed(partial(call, t)) for t in (1, 2)] for _ in range(101)]
        rounds.sort(key=lambda pair: pair[0][0] / pair[1][0])
        (one, expected), (two, found) = rounds[len(rounds) // 2]
        assert found == expected
        yield Ratio(f"{work}, on 2 threads", "1 thread", two, one, 1.7)


ALL = (settings, stabilizer, vector, near_clifford, shadows, entropy, threads)
