"""What comes before a setting in each format, and how the two are joined."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
import stim

from .._algebra.gates import Layer
from .._interop import qasm, qiskit_qasm, stim_export
from .._interop.qasm import Dialect
from .._interop.qiskit_export import circuit_of_layers
from .._settings.sequences import SettingSequence
from .._settings.setting import Setting, layers_of, start_of
from .._support.runtime import optional
from .preparation import Preparation

Circuit_co = TypeVar("Circuit_co", covariant=True)


class Front(Protocol[Circuit_co]):
    def join(self, start: list[Layer] | None, setting: Setting, title: str) -> Circuit_co:
        """The preparation, or `start` in its place; then the setting and its measurement.

        `start` acts on the target's qubits, and leaves the preparation's own results at 0.
        """


def joined(
    front: Front[Circuit_co], circuits: Iterable[Setting], note: str = ""
) -> Iterator[Circuit_co]:
    """Every export goes through here."""
    for index, setting in enumerate(circuits):
        start = start_of(setting)
        role = "" if start is None else " (a control, which runs without the preparation)"
        yield front.join(start, setting, f"circuit {index}{role}{note}")


def check_stim_can_run(circuits: SettingSequence) -> None:
    if not circuits.encoding.is_stabilizer:
        raise ValueError(
            f"stim circuits cannot hold {circuits.ensemble} settings; use OpenQASM or Qiskit"
        )


def _placed(layers: list[Layer], qubits: Sequence[int]) -> list[Layer]:
    places = np.array(qubits)
    return [layer.on(places) for layer in layers]


def _with_our_register(circuit: Any, n: int) -> Any:
    """Ours is the last register. Its name tells a reader whether others come before it."""
    circuit, qiskit = circuit.copy(), optional("qiskit", "qiskit")
    circuit.add_register(qiskit.ClassicalRegister(n, "crm" if circuit.num_clbits else "c"))
    return circuit


class QiskitFront:
    def __init__(self, preparation: Preparation) -> None:
        self._qubits = preparation.qubits
        self._front = _with_our_register(preparation.to_qiskit(), len(self._qubits))

    def join(self, start: list[Layer] | None, setting: Setting, title: str) -> Any:
        qubits = self._qubits
        circuit = self._front.copy() if start is None else self._front.copy_empty_like()
        circuit.name = title
        if start is not None:
            circuit.compose(circuit_of_layers(start, len(qubits)), qubits, inplace=True)
        circuit.barrier(qubits)
        circuit.compose(setting.to_qiskit(measure=False), qubits, inplace=True)
        circuit.measure(qubits, circuit.cregs[-1])
        return circuit


class StimFront:
    def __init__(self, preparation: Preparation) -> None:
        self._qubits = preparation.qubits
        self._front = preparation.to_stim()
        self._tick = "" if preparation.is_absent else "TICK\n"

    def join(self, start: list[Layer] | None, setting: Setting, title: str) -> stim.Circuit:
        front, tick = self._front, self._tick
        if start is not None:
            front, tick = stim_export.stim_circuit(_placed(start, self._qubits), 0, False), "TICK\n"
            if count := self._front.num_measurements:
                front.append("MPAD", [0] * count)
        gates = stim_export.stim_text(_placed(layers_of(setting), self._qubits), 0, False)
        return front + stim.Circuit(f"{tick}{gates}M {' '.join(map(str, self._qubits))}")


class StimFileFront:
    def __init__(self, preparation: Preparation) -> None:
        self._front = StimFront(preparation)

    def join(self, start: list[Layer] | None, setting: Setting, title: str) -> str:
        return f"# {qasm.comment_text(title)}\n{self._front.join(start, setting, title)}\n"


class QasmFront:
    def __init__(self, preparation: Preparation, dialect: Dialect, barrier: bool) -> None:
        self._dialect, self._qubits = dialect, preparation.qubits
        self._is_absent = preparation.is_absent
        n, width = len(self._qubits), preparation.width
        self._is_physical = preparation.is_physical and dialect is not qasm.QASM2
        register, offset = "c", 0
        if (layers := preparation.plain_layers()) is not None:
            self._blank = qasm.declarations(width, {register: n}, dialect)
            defined = qasm.definitions((layer.name for layer in layers), dialect)
            self._prepared = defined + self._blank + qasm.qasm_gates(layers, dialect)
        else:
            front = _with_our_register(preparation.to_qiskit(), n)
            register = front.cregs[-1].name
            if dialect is qasm.BRAKET:
                qiskit_qasm.check_braket_measurements(front, self._qubits)
                self._is_physical |= any(map(qiskit_qasm.is_verbatim, front.data))
                offset = front.num_clbits - n
            self._blank = qiskit_qasm.qasm_of(front.copy_empty_like(), dialect)
            self._prepared = qiskit_qasm.qasm_of(front, dialect)
        operands = ",".join(f"q[{q}]" for q in self._qubits)
        operands = "q" if n == width and not self._is_physical else operands
        self._barrier = f"{'' if barrier else '// '}barrier {operands};\n"
        self._tail = qasm.measurements(self._qubits, register, dialect, offset)

    def join(self, start: list[Layer] | None, setting: Setting, title: str) -> str:
        dialect = self._dialect
        if start is None:
            front = self._prepared + ("" if self._is_absent else self._barrier)
        else:
            front = (
                self._blank + qasm.qasm_gates(_placed(start, self._qubits), dialect) + self._barrier
            )
        gates = qasm.qasm_gates(_placed(layers_of(setting), self._qubits), dialect)
        text = front + gates + self._tail
        return qasm.heading(title, dialect) + (
            qasm.on_physical_qubits(text) if self._is_physical else text
        )


FORMATS = ("qasm2", "qasm3", "braket", "stim")


def file_front(preparation: Preparation, format: str, barrier: bool) -> Front[str]:
    if format == "stim":
        return StimFileFront(preparation)
    dialects = {"qasm2": qasm.QASM2, "qasm3": qasm.QASM3, "braket": qasm.BRAKET}
    return QasmFront(preparation, dialects[format], barrier)
