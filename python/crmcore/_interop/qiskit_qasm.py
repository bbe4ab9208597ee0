"""A Qiskit circuit on one register `q` as OpenQASM, from the definitions on."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._algebra.gates import Layer
from .._support.runtime import optional
from .._support.types import is_from
from . import qasm
from .qasm import BRAKET, QASM2, QASM3, Dialect, UnwritableError
from .qasm_reader import VERBATIM
from .qiskit_rewriting import is_known_name, matrix_of, own_matrix, relative_phase, rewritten

_KEYWORDS = """angle array barrier bit bool box break cal case complex const continue cos cphase
    creg ctrl def default defcal delay duration else end euler exp extern false float for gate
    gphase if im in include input int inv let ln measure negctrl opaque output phase pi pow pragma
    q qreg qubit reset return sin sqrt stretch switch tan tau true uint void while"""


def _is_free_name(name: str) -> bool:
    is_taken = name in _KEYWORDS.split() or is_known_name(name)
    return bool(re.fullmatch("[a-z][A-Za-z0-9_]*", name)) and not is_taken


def _is_ion_gate(operation: Any) -> bool:
    """Whether it is Braket's gpi, gpi2 or ms, and not only called so."""
    shape = {"gpi": (1, 1), "gpi2": (1, 1), "ms": (2, 3)}.get(operation.name)
    if shape != (operation.num_qubits, len(getattr(operation, "params", ()))):
        return False
    model = optional("qiskit", "qiskit").QuantumCircuit(operation.num_qubits)
    if operation.name == "ms":
        *phases, angle = operation.params
        for qubit, phase in enumerate(phases):
            model.rz(-phase, qubit)
        model.rxx(angle, 0, 1)
        for qubit, phase in enumerate(phases):
            model.rz(phase, qubit)
    else:
        model.r(math.pi if operation.name == "gpi" else math.pi / 2, operation.params[0], 0)
    return relative_phase(own_matrix(operation), matrix_of(model)) is not None


class _Gates:
    """Decides which gates a file names. The user's own keep their names if they have no angles."""

    def __init__(self, circuit: Any, dialect: Dialect) -> None:
        self._dialect = dialect
        # Braket's names of standard gates, such as cnot, give way to the usual ones.
        self._taken = {spelling for name, spelling in BRAKET.names.items() if spelling != name}
        self._taken.update(register.name for register in circuit.cregs)
        self.own: dict[str, Any] = {}  # each after the gates that its definition uses

    def keeps(self, item: Any) -> bool:
        if item.is_standard_gate():
            return bool(item.qubits) and (
                self._dialect is QASM3 or item.name in self._dialect.names
            )
        if self._dialect is BRAKET:
            return _is_ion_gate(item.operation)
        gate, name = item.operation, item.name
        is_free = _is_free_name(name) and name not in self._taken
        if not (is_free and is_from(gate, "qiskit", "Gate") and gate.num_qubits):
            return False
        if gate.definition is None:  # Only the device knows an opaque gate.
            can_stay = self._dialect is QASM2 and not hasattr(gate, "__array__")
        else:
            can_stay = not gate.params and all(map(self.keeps, gate.definition.data))
        return can_stay and _listing(self.own.setdefault(name, gate)) == _listing(gate)


def _listing(gate: Any) -> list[Any]:
    """Qiskit's own comparison of gates lets angles differ a little."""
    body = gate.definition
    steps = [] if body is None else body.data
    listed = [(s.name, s.params, [body.find_bit(q).index for q in s.qubits]) for s in steps]
    return [gate.num_qubits, len(gate.params), body is None, listed]


class _Statements:
    """Writes what Qiskit does not: OpenQASM 2 with the original qelib1.inc, and Braket's."""

    def __init__(self, circuit: Any, dialect: Dialect, own: Iterable[str]) -> None:
        self._top, self._dialect = circuit, dialect
        self._spelling = dialect._replace(names={**dialect.names, **{name: name for name in own}})
        self.names: set[str] = set()

    def of(self, circuit: Any, qubits: list[int], clbits: list[Any]) -> Iterator[str]:
        for item in circuit.data:
            places = [qubits[circuit.find_bit(qubit).index] for qubit in item.qubits]
            bits = [clbits[circuit.find_bit(bit).index] for bit in item.clbits]
            yield from self._statement(item, places, bits)

    def _statement(self, item: Any, qubits: list[int], clbits: list[Any]) -> Iterator[str]:
        operation, dialect = item.operation, self._dialect
        if is_from(operation, "qiskit", "Gate", "Barrier", "Reset"):
            self.names.add(item.name)
            layer = Layer(item.name, np.array([qubits]), tuple(map(float, item.params)))
            yield qasm.qasm_gates([layer], self._spelling) if qubits else ""
        elif item.name == "measure":
            place = self._top.find_bit(clbits[0])
            is_merged = dialect is BRAKET
            register, bit = (self._top.cregs[-1], place.index) if is_merged else place.registers[0]
            yield dialect.measurement.format(qubit=qubits[0], name=register.name, bit=bit)
        elif dialect is QASM2 and item.name == "if_else":
            yield from self._conditional(operation, qubits, clbits)
        elif (
            dialect is BRAKET and item.name == "delay" and operation.unit in ("ns", "us", "ms", "s")
        ):
            yield f"delay[{operation.duration}{operation.unit}] q[{qubits[0]}];\n"
        elif dialect is BRAKET and is_verbatim(item) and operation.duration is None:
            yield "#pragma braket verbatim\nbox {\n"
            yield from self.of(operation.body, qubits, clbits)
            yield "}\n"
        else:
            raise UnwritableError(dialect.title, item.name)

    def _conditional(self, operation: Any, qubits: list[int], clbits: list[Any]) -> Iterator[str]:
        """OpenQASM 2 compares a whole register, anew for each statement."""
        if not isinstance(operation.condition, tuple):
            raise UnwritableError(QASM2.title, "classical expression")
        register, value = operation.condition
        if is_from(register, "qiskit", "Clbit"):
            register = self._top.find_bit(register).registers[0][0]
            if len(register) > 1:
                raise UnwritableError(QASM2.title, f"condition on one bit of {register.name}")
        if len(operation.blocks) > 1 and (len(register) > 1 or value > 1):
            raise UnwritableError(QASM2.title, "else branch")
        for wanted, block in zip((int(value), 1 - value), operation.blocks, strict=False):
            for line in "".join(self.of(block, qubits, clbits)).splitlines():
                if line.startswith(("if ", "barrier ")) or f"-> {register.name}[" in line:
                    raise UnwritableError(QASM2.title, f"{line.split()[0]} under a condition")
                yield f"if ({register.name}=={wanted}) {line}\n"


def is_verbatim(item: Any) -> bool:
    return is_from(item.operation, "qiskit", "BoxOp") and item.operation.label == VERBATIM


def check_braket_measurements(circuit: Any, later: list[int]) -> None:
    """Braket reports one result for each qubit. A setting will act on the qubits `later`."""
    busy = {circuit.qubits[q] for q in later}
    for item in reversed(circuit.data):
        if item.clbits and (item.name != "measure" or item.qubits[0] in busy):
            raise UnwritableError(BRAKET.title, "mid-circuit measurement or classical control")
        if item.name not in ("barrier", "delay"):
            busy.update(item.qubits)


def _own_definitions(own: dict[str, Any], writer: _Statements) -> Iterator[str]:
    for name, gate in own.items():
        qubits = list(range(gate.num_qubits))
        operands = ",".join(f"q{q}" for q in qubits)
        if gate.definition is None:
            angles = ",".join(f"p{i}" for i in range(len(gate.params)))
            yield f"opaque {name}({angles}) {operands};\n"
        else:
            text = re.sub(r"q\[(\d+)\]", r"q\1", "".join(writer.of(gate.definition, qubits, [])))
            yield f"gate {name} {operands} {{ {' '.join(text.split())} }}\n"


def _dumped(circuit: Any) -> str:
    qasm3 = optional("qiskit.qasm3", "qiskit")
    try:
        return str(qasm3.dumps(circuit, disable_constants=True)).removeprefix(QASM3.header)
    except qasm3.QASM3ExporterError as error:
        raise ValueError(f"OpenQASM 3 cannot hold the preparation: {error.message}") from None


def qasm_of(circuit: Any, dialect: Dialect) -> str:
    """Braket has one register only, so there all bits go by the last register's name."""
    registers = {register.name: register.size for register in circuit.cregs}
    if dialect is BRAKET:
        registers = {circuit.cregs[-1].name: circuit.num_clbits}
    for name in registers:
        if not _is_free_name(name):
            raise ValueError(f"OpenQASM cannot call a register {name!r}; rename it")
    gates = _Gates(circuit, dialect)
    circuit = rewritten(circuit, gates.keeps)
    if dialect is QASM3:
        return _dumped(circuit)
    writer = _Statements(circuit, dialect, gates.own)
    own = "".join(_own_definitions(gates.own, writer))
    body = "".join(writer.of(circuit, list(range(circuit.num_qubits)), circuit.clbits))
    declared = qasm.declarations(circuit.num_qubits, registers, dialect)
    return qasm.definitions(writer.names, dialect) + own + declared + body
