"""Whether Qiskit's transpiler leaves a circuit's qubits where they are."""

from __future__ import annotations

from typing import Any

from .._support.runtime import optional


def moved_qubits(circuit: Any) -> set[int]:
    """Those that its default optimisation relabels, in place of running a swap."""
    qiskit, transpiler = optional("qiskit", "qiskit"), optional("qiskit.transpiler", "qiskit")
    first_stage = qiskit.generate_preset_pass_manager(
        2,
        coupling_map=transpiler.CouplingMap.from_line(max(circuit.num_qubits, 2)),
        basis_gates=["cz", "rz", "sx", "x"],
    ).init
    found = []

    def note(property_set: Any, **_: Any) -> None:
        found.append(property_set["virtual_permutation_layout"])

    try:
        first_stage.run(circuit, callback=note)
    except qiskit.QiskitError:  # It holds a gate that only the user's backend knows.
        return {
            circuit.find_bit(q).index for i in circuit.data if i.name == "swap" for q in i.qubits
        }
    places = found[-1].get_virtual_bits() if found[-1] else {}
    return {place for qubit, place in places.items() if circuit.find_bit(qubit).index != place}
