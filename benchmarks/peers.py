"""The same jobs, done as a capable user of each other tool would do them."""

from typing import Any

import numpy as np
import stim


def words(packed: np.ndarray) -> np.ndarray:
    padded = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))
    return np.ascontiguousarray(padded).view(np.uint64)


def stim_infidelity(target: stim.Tableau, setting: stim.Tableau, shots: np.ndarray) -> float:
    """One circuit's CRM estimate: eliminate on packed words, then check parities."""
    n = len(target)
    whole = target.then(setting)
    x_part = words(whole.to_numpy(bit_packed=True)[2])
    width = x_part.shape[1]
    rows = np.hstack([x_part, words(np.packbits(np.eye(n, dtype=bool), axis=1, bitorder="little"))])
    rank = 0
    for q in range(n):
        hits = rank + np.flatnonzero(rows[rank:, q // 64] & np.uint64(1 << q % 64))
        if len(hits):
            pivot = rows[hits[0]].copy()
            rows[hits[0]] = rows[rank]
            rows[hits[1:]] ^= pivot
            rank += 1
    passes = np.ones(len(shots), bool)
    for row in rows[rank:, width:]:
        factors = np.unpackbits(row.view(np.uint8), count=n, bitorder="little").astype(bool)
        check = whole(stim.PauliString.from_numpy(xs=np.zeros(n, bool), zs=factors))
        mask = words(check.to_numpy(bit_packed=True)[1][None])[0]
        folded = shots[:, 0] & mask[0]
        for w in range(1, width):
            folded ^= shots[:, w] & mask[w]
        passes &= np.bitwise_count(folded) % 2 == (check.sign == -1)
    return float((1 + 2.0**-n) * 2 ** (n - rank) * (1 - passes.mean()))


def qulacs_circuit(circuit: stim.Circuit) -> Any:
    import qulacs

    result = qulacs.QuantumCircuit(circuit.num_qubits)
    add = {
        "H": result.add_H_gate,
        "S_DAG": result.add_Sdag_gate,
        "CX": result.add_CNOT_gate,
        "CZ": result.add_CZ_gate,
    }
    for instruction in circuit:
        for group in instruction.target_groups() if instruction.name != "I" else ():
            add[instruction.name](*(target.value for target in group))
    return result


def qulacs_infidelity(start: Any, workspace: Any, circuit: Any, shots: np.ndarray) -> float:
    workspace.load(start)
    circuit.update_quantum_state(workspace)
    vector = workspace.get_vector()
    table = vector.real**2 + vector.imag**2
    return float((len(table) + 1) * (table @ table - table[shots].mean()))


def pauli_lcu_entropy(vector: np.ndarray) -> float:
    import pauli_lcu

    matrix = np.outer(vector, vector.conj())
    pauli_lcu.pauli_coefficients(matrix)
    total = 0.0
    for row in matrix:  # Row by row stays in the cache.
        squares = row.real**2
        total += squares @ squares
    return float(-np.log2(total * len(vector) ** 3))


def quizx_probability(measurement: stim.Circuit, outcome: np.ndarray) -> float:
    """Of one outcome of the magic cluster state, by a decomposition into stabilizer states."""
    import quizx

    n, names = len(outcome), {"H": "h", "S_DAG": "sdg", "CX": "cx", "CZ": "cz"}
    gates = [f"h q[{q}]; t q[{q}];" for q in range(n)]
    gates += [f"cz q[{q}],q[{q + 1}];" for q in range(n - 1)]
    for instruction in measurement:
        for group in instruction.target_groups():
            gates.append(f"{names[instruction.name]} {','.join(f'q[{t.value}]' for t in group)};")
    text = "\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{n}];", *gates])
    graph = quizx.qasm(text)
    graph.apply_state("0" * n)
    graph.apply_effect("".join(map(str, outcome)))
    quizx.full_simp(graph)
    decomposer = quizx.Decomposer(graph, simp=quizx.SimpFunc.FullSimp)
    decomposer.decompose("BssWithCats")
    return abs(decomposer.get_scalar().to_number()) ** 2
