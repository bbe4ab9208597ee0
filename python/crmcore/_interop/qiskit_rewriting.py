"""What a Qiskit instruction means, and circuits rewritten so that every reader agrees on it.

Compilers, simulators and file formats know a gate by its name. A target knows it by its class or
its definition. Where the two could differ, the instruction is replaced by simpler ones.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._algebra.amplitudes import amplitude_layers
from .._support import bits
from .._support.limits import MAX_HAAR_QUBITS, at_most
from .._support.runtime import optional
from .._support.types import Array, is_from
from . import qiskit_evolution
from .qasm import BRAKET
from .qiskit_export import circuit_of_layers

# Instructions that are no gates, and that mean the same to everyone.
_PLAIN = ("Measure", "Reset", "Barrier", "Delay", "Store", "BreakLoopOp", "ContinueLoopOp")
# Besides the standard gates and those that start with "mc", Qiskit or Aer act on these names.
_SPECIAL_NAMES = """annotated barrier box break_loop clifford continue_loop cu2 diagonal for_loop
    hamiltonian if_else initialize isometry kraus linear_function multiplexer pauli permutation qft
    pauli_product_measurement pauli_product_rotation quantum_channel roerror state_preparation store
    superop switch_case unitary while_loop FullAdder HalfAdder IntComp ModularAdder Multiplier
    PauliEvolution WeightedSum"""
_STANDARD_NAME = {spelling: name for name, spelling in BRAKET.names.items()}
_LIBRARIES = ("qiskit.circuit.library.", "qiskit.quantum_info.", "qiskit_aer.")


@cache
def _standard_gates() -> dict[str, Any]:
    return dict(optional("qiskit.circuit.library", "qiskit").get_standard_gate_name_mapping())


def is_known_name(name: str) -> bool:
    return name in _standard_gates() or name in _SPECIAL_NAMES.split() or name.startswith("mc")


def is_saving(operation: Any) -> bool:
    """One of Aer's instructions that record the state, and leave it alone."""
    return is_from(operation, "qiskit_aer", "SaveData")


def is_amplitudes(operation: Any) -> bool:
    """A preparation from a vector, whose synthesis in Qiskit is slow and can fail."""
    return (
        is_from(operation, "qiskit", "StatePreparation")
        and operation.name == "state_preparation"
        and len(operation.params) == 1 << operation.num_qubits
    )


def matrix_of(operation: Any) -> Array:
    """The little-endian unitary of a gate or a circuit."""
    qiskit, info = optional("qiskit", "qiskit"), optional("qiskit.quantum_info", "qiskit")
    at_most(operation.num_qubits, MAX_HAAR_QUBITS, f"qubits in the matrix of gate {operation.name}")
    try:
        return np.asarray(info.Operator(operation).data, np.complex128)
    except (qiskit.QiskitError, TypeError) as error:
        raise ValueError(f"the circuit's {operation.name} is not a unitary gate") from error


def relative_phase(first: Array, second: Array) -> float | None:
    """The angle by which the second unitary must turn to be the first, if there is one."""
    overlap = np.vdot(second, first) / len(first)
    return float(np.angle(overlap)) if np.abs(first - overlap * second).max() < 1e-13 else None


def _swaps(pattern: list[int]) -> Any:
    """Moves the qubit pattern[k] to the place k."""
    circuit = optional("qiskit", "qiskit").QuantumCircuit(len(pattern))
    held = list(range(len(pattern)))
    for place, qubit in enumerate(pattern):
        if (source := held.index(qubit, place)) != place:
            circuit.swap(place, source)
            held[source] = held[place]
    return circuit


def _modified(operation: Any) -> Any:
    """An annotated gate: inverses, powers and controls around another."""
    new = optional("qiskit", "qiskit").QuantumCircuit
    circuit = new(operation.base_op.num_qubits)
    circuit.append(operation.base_op, circuit.qubits)
    for modifier in operation.modifiers:
        base = standard_circuit(circuit)
        if is_from(modifier, "qiskit", "InverseModifier"):
            circuit = base.inverse()
        elif is_from(modifier, "qiskit", "ControlModifier"):
            count = modifier.num_ctrl_qubits
            gate = base.to_gate().control(count, ctrl_state=modifier.ctrl_state, annotated=False)
            circuit = gate.definition
        elif modifier.power == (times := int(modifier.power)):
            circuit = (base if times > 0 else base.inverse()).repeat(abs(times))
        else:
            library = optional("qiskit.circuit.library", "qiskit")
            circuit = new(base.num_qubits)
            circuit.append(
                library.UnitaryGate(matrix_of(base)).power(modifier.power), circuit.qubits
            )
    return circuit


def _from_amplitudes(operation: Any) -> Any:
    """Qiskit's circuit where it is right, since it has half as many gates as ours."""
    qiskit, info = optional("qiskit", "qiskit"), optional("qiskit.quantum_info", "qiskit")
    vector = np.array(operation.params, np.complex128)
    vector /= np.linalg.norm(vector)
    with contextlib.suppress(qiskit.QiskitError, ValueError):
        circuit = standard_circuit(operation.definition)
        if abs(np.vdot(info.Statevector(circuit).data, vector)) > 1 - 1e-12:
            return circuit
    return circuit_of_layers(amplitude_layers(bits.reorder(vector, "little")), operation.num_qubits)


def definition_of(operation: Any) -> Any:
    """A circuit of simpler instructions that is exactly the operation. None if there is none."""
    if is_from(operation, "qiskit", "PauliEvolutionGate"):
        return qiskit_evolution.exact_circuit(operation)
    if is_from(operation, "qiskit", "AnnotatedOperation"):
        return _modified(operation)
    if is_from(operation, "qiskit", "PermutationGate"):
        return _swaps(list(operation.pattern))
    if is_from(operation, "qiskit", "Clifford"):
        return operation.to_circuit()
    if is_amplitudes(operation):
        return _from_amplitudes(operation)
    return getattr(operation, "definition", None)


def _is_foreign(operation: Any) -> bool:
    """Whether the user chose the operation's name."""
    return not type(operation).__module__.startswith(_LIBRARIES)


def own_matrix(operation: Any) -> Array:
    """The unitary that a target takes the operation for."""
    definition = definition_of(operation)
    return matrix_of(operation if definition is None else standard_circuit(definition))


def _standard_twin(operation: Any) -> Any:
    """A circuit of the standard gate of the operation's name, if the operation is that gate."""
    model = _standard_gates().get(_STANDARD_NAME.get(operation.name, operation.name))
    if not all(is_from(gate, "qiskit", "Gate") for gate in (model, operation)):
        return None
    assert model is not None
    if (model.num_qubits, len(model.params)) != (operation.num_qubits, len(operation.params)):
        return None
    if operation.is_parameterized():
        return None
    twin = model.base_class(*operation.params)
    if (phase := relative_phase(own_matrix(operation), twin.to_matrix())) is None:
        return None
    circuit = optional("qiskit", "qiskit").QuantumCircuit(twin.num_qubits, global_phase=phase)
    circuit.append(twin, circuit.qubits)
    return circuit


def _simpler(item: Any) -> Any:
    operation = item.operation
    if not item.is_standard_gate() and (twin := _standard_twin(operation)) is not None:
        return twin
    if (circuit := definition_of(operation)) is None:
        circuit = optional("qiskit", "qiskit").QuantumCircuit(operation.num_qubits)
        circuit.unitary(matrix_of(operation), circuit.qubits)
    return circuit


def rewritten(circuit: Any, keeps: Callable[[Any], bool]) -> Any:
    """The same circuit, with each gate that `keeps` declines replaced by simpler ones."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        operation = item.operation
        if item.is_standard_gate():
            for angle in item.params:
                if isinstance(angle, float) and not math.isfinite(angle):
                    raise ValueError(f"a gate has the angle {angle}")
        if item.is_control_flow() and operation.blocks:
            blocks = [rewritten(block, keeps) for block in operation.blocks]
            result.append(operation.replace_blocks(blocks), item.qubits, item.clbits)
        elif is_from(operation, "qiskit", *_PLAIN) or (keeps(item) and not is_saving(operation)):
            result.append(item)
        elif not is_saving(operation):
            result.compose(rewritten(_simpler(item), keeps), item.qubits, item.clbits, inplace=True)
    return result


def standard_circuit(circuit: Any) -> Any:
    return rewritten(circuit, lambda item: item.is_standard_gate() and bool(item.qubits))


def is_unambiguous(item: Any) -> bool:
    """Whether Qiskit's compiler and Aer take the instruction for what a target takes it for."""
    operation = item.operation
    if item.is_standard_gate() or is_from(operation, "qiskit", *_PLAIN):
        return True
    if is_from(operation, "qiskit", "PauliEvolutionGate"):
        return qiskit_evolution.is_defined_exactly(operation)
    if is_from(operation, "qiskit", "AnnotatedOperation"):
        qiskit = optional("qiskit", "qiskit")
        return is_unambiguous(qiskit.circuit.CircuitInstruction(operation.base_op))
    if not _is_foreign(operation):
        return operation.name not in _standard_gates()
    if is_known_name(operation.name):  # Qiskit's channels are bare instructions of this name.
        return operation.name == "kraus" and not is_from(operation, "qiskit", "Gate")
    definition = definition_of(operation)
    # Measurements inside an instruction are brought out, where the final ones can be seen.
    return definition is None or (not item.clbits and all(map(is_unambiguous, definition.data)))
