"""The circuit that makes the state, whichever library it comes from."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import stim

from .._algebra.gates import Layer
from .._devices.device import Device
from .._interop import circuits, qiskit_circuits, stim_export, stim_preparation
from .._interop.chosen_qubits import checked_qubits
from .._interop.qasm import UnwritableError
from .._interop.qasm_reader import PHYSICAL
from .._interop.qiskit_export import circuit_of_layers
from .._interop.qiskit_layouts import moved_qubits
from .._interop.qiskit_preparation import qiskit_front
from .._support import checks
from .._support.data_warning import warn
from .._support.types import is_from
from ..states._preparations import preparation_of
from ..states._state import State, require_pure


class Preparation:
    """Without the final measurements of the target's qubits. The target's qubit q is `qubits[q]`.

    A state stands for a circuit that prepares it, and None for no circuit at all.
    """

    def __init__(self, source: Any, n: int, qubits: Iterable[int] | None) -> None:
        source = circuits.as_stim_or_qiskit(source)
        is_qiskit = is_from(source, "qiskit", "QuantumCircuit")
        if not (is_qiskit or source is None or isinstance(source, (stim.Circuit, State))):
            raise TypeError(
                "preparation must be a State, the Path of a circuit file, or a circuit of stim, "
                f"Qiskit, Cirq, pytket or Braket, not {type(source).__name__}"
            )
        is_circuit = is_qiskit or isinstance(source, stim.Circuit)
        if qubits is None and is_circuit and source.num_qubits > n:
            raise ValueError(
                f"the preparation has {source.num_qubits} qubits, but the target has {n}; "
                "name the target's among them with qubits= (--qubits)"
            )
        if source is not None and (qubits is None or not is_circuit):
            checks.same_qubits(source.num_qubits, n, "the preparation", "the target")
        room = source.num_qubits if is_circuit else None
        self.qubits = list(range(n)) if qubits is None else checked_qubits(qubits, room)
        checks.same_qubits(len(self.qubits), n, "the list of qubits", "the target")
        self.width: int = room or max(self.qubits) + 1
        self.is_absent = source is None
        self.is_physical = bool(is_qiskit and source.metadata.get(PHYSICAL))
        self._circuit: Any = None
        self._layers: list[Layer] = []
        if is_qiskit:
            qiskit_circuits.check_bound(source)
            self._circuit = qiskit_front(source, self.qubits)
        elif is_circuit:
            self._circuit = stim_preparation.stim_front(source, self.qubits)
        elif source is not None:
            own = preparation_of(require_pure(source, "the preparation"))
            self._layers = [layer.on(np.array(self.qubits)) for layer in own]
        if qubits is None and is_circuit:
            if self._circuit.num_clbits if is_qiskit else self._circuit.num_measurements:
                raise ValueError(
                    "the preparation has a mid-circuit measurement of the target's qubits; "
                    "if that is meant, name them with qubits= (--qubits)"
                )
            if is_qiskit:
                qiskit_circuits.warn_if_routed(source)

    def plain_layers(self) -> list[Layer] | None:
        """The layers, unless it takes Qiskit to write the preparation."""
        if isinstance(self._circuit, stim.Circuit) and not self._circuit.num_measurements:
            return stim_preparation.layers_of_stim(self._circuit, self.width)
        return self._layers if self._circuit is None else None

    def _gate_qubits(self) -> Iterator[list[int]]:
        if (layers := self.plain_layers()) is not None:
            yield from (row for layer in layers for row in layer.targets.tolist())
            return
        circuit = self.to_qiskit()
        for item in circuit.data:
            if not (item.is_directive() or item.is_control_flow()):
                yield [circuit.find_bit(qubit).index for qubit in item.qubits]

    def _swapped_qubits(self) -> set[int]:
        if (layers := self.plain_layers()) is None:
            return moved_qubits(self.to_qiskit())
        return {q for name, targets, _ in layers if name == "swap" for q in targets.flat}

    def warn_unless_fits(self, device: Device | None) -> None:
        """Routing would move the state to other qubits than those that its controls calibrate."""
        if device is None:
            return
        places = {qubit: place for place, qubit in enumerate(self.qubits)}
        couplers = set(map(tuple, device.edges.tolist()))
        for qubits in self._gate_qubits():
            inside = sorted(places[qubit] for qubit in qubits if qubit in places)
            if apart := set(itertools.combinations(inside, 2)) - couplers:
                a, b = min(apart)
                warn(
                    f"the preparation has a gate on the target's qubits {a} and {b}, which the "
                    "device does not couple. If a transpiler routes it, the state is measured on "
                    "other qubits than its controls, and the calibration is wrong. Write it for "
                    "the device's couplers"
                )
                return
        if swapped := self._swapped_qubits().intersection(places):
            warn(
                f"the preparation swaps the target's qubit {places[min(swapped)]} with another. A "
                "transpiler may relabel the two instead; the state is then measured on other "
                "qubits than its controls, and the calibration is wrong. Write it without the "
                'swap, or transpile with routing_method="none"'
            )

    def to_qiskit(self) -> Any:
        if isinstance(self._circuit, stim.Circuit):
            layers = stim_preparation.layers_of_stim(self._circuit, self.width)
            return circuit_of_layers(layers, self.width, self._circuit.num_measurements)
        return (
            circuit_of_layers(self._layers, self.width) if self._circuit is None else self._circuit
        )

    def to_stim(self) -> stim.Circuit:
        if isinstance(self._circuit, stim.Circuit):
            return self._circuit
        if self._circuit is not None:
            return stim_preparation.stim_of_qiskit(self._circuit)
        if not stim_export.is_clifford(self._layers):
            raise UnwritableError("stim", "non-Clifford gates", "qasm2")
        return stim_export.stim_circuit(self._layers, 0, False)
