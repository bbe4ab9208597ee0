"""OpenQASM files as Qiskit circuits, each gate as the file defines it."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from .._support import checks, text
from .._support.limits import MAX_CIRCUIT_BYTES, MAX_DEPTH, at_most
from .._support.runtime import optional

# The key in a circuit's metadata that says that its file named physical qubits, as in $0.
PHYSICAL = "crmcore_physical_qubits"
# The label of a box that Braket must run as it stands.
VERBATIM = "verbatim"

_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*(?:.*?\*/|.*)', re.DOTALL)
_INCLUDE = re.compile(r'\binclude\s*"([^"\n]*)"\s*;')
# Qiskit reads no capital letters, and three of these names mean another gate to it.
_QUANTINUUM_NAMES = re.compile(r"\b(U1q|Rz|ZZ|RZZ|Rxxyyzz|cu3|c3sqrtx|c4x|cs|csdg)\b")
_QUANTINUUM_GATES = (
    "gate hqs_Rxxyyzz(x0,x1,x2) a,b "
    "{ rxx(x0) a,b; cy a,b; ry(x1) a; cy a,b; rzz(x2) a,b; } "
    "gate hqs_cu3(x0,x1,x2) a,b { cu(x0,x1,x2,-(x1+x2)/2) a,b; } "
    "gate hqs_cs a,b { cu1(pi/2) a,b; } gate hqs_csdg a,b { cu1(-pi/2) a,b; }"
)
# Braket's gates that stdgates.inc lacks. The global phases count under `ctrl @`.
_BRAKET_GATES = {
    "i": "a { id a; }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
    "vi": "a { inv @ sx a; }",
    "phaseshift": "(k) a { p(k) a; }",
    "prx": "(k, l) a { rz(-l) a; rx(k) a; rz(l) a; }",
    "gpi": "(k) a { rz(-k) a; x a; rz(k) a; }",
    "gpi2": "(k) a { rz(-k) a; rx(pi/2) a; rz(k) a; }",
    "cnot": "a, b { cx a, b; }",
    "cv": "a, b { h b; cp(pi/2) a, b; h b; }",
    "ecr": "a, b { rz(pi/2) a; rx(pi/2) b; cx a, b; x a; gphase(pi/4); }",
    "iswap": "a, b { s a; s b; cz a, b; swap a, b; }",
    "pswap": "(k) a, b { cx a, b; p(k) b; cx a, b; swap a, b; }",
    "cphaseshift": "(k) a, b { cp(k) a, b; }",
    "cphaseshift00": "(k) a, b { x a; x b; cp(k) a, b; x a; x b; }",
    "cphaseshift01": "(k) a, b { x a; cp(k) a, b; x a; }",
    "cphaseshift10": "(k) a, b { x b; cp(k) a, b; x b; }",
    "xx": "(k) a, b { cx a, b; rx(k) a; cx a, b; }",
    "yy": "(k) a, b { cy a, b; ry(k) a; cy a, b; }",
    "zz": "(k) a, b { cx a, b; rz(k) b; cx a, b; }",
    "xy": "(k) a, b { cx a, b; crx(-k) b, a; cx a, b; }",
    "ms": "(k, l, m) a, b { rz(-k) a; rz(-l) b; cx a, b; rx(m) a; cx a, b; rz(k) a; rz(l) b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
}


def _without_comments(source: str) -> str:
    """The lines keep their numbers."""
    return _COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), source)


def _with_includes(source: str, folder: Path, depth: int = 0) -> str:
    """OpenQASM 2 with the user's included files written out, each on the line that names it."""
    at_most(depth, MAX_DEPTH, "levels of included files")
    size = len(source)

    def included(match: re.Match[str]) -> str:
        nonlocal size
        if re.fullmatch(r"qelib1\.inc|hqslib1(_dev)?\.inc", match[1]):
            return match[0]
        inner = text.read(folder / match[1], MAX_CIRCUIT_BYTES, "a circuit file")
        inner = _with_includes(_without_comments(inner), folder, depth + 1)
        size += len(inner)
        at_most(size, MAX_CIRCUIT_BYTES, "bytes in a circuit file and those that it includes")
        return inner.replace("\n", " ")

    return _INCLUDE.sub(included, source)


def _check_sizes(source: str) -> None:
    for size in re.findall(r"(?:\b(?:qreg\s+\w+|qubit)\s*\[\s*|\$(?=[1-9]))(\d+)", source):
        checks.qubit_count(int(size))


def _parse_version_2(source: str) -> Any:
    qasm2, library = (
        optional("qiskit.qasm2", "qiskit"),
        optional("qiskit.circuit.library", "qiskit"),
    )
    known = list(qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    if any(name.startswith("hqslib1") for name in _INCLUDE.findall(source)):
        headers = iter([f'include "qelib1.inc"; {_QUANTINUUM_GATES}'])
        source = _INCLUDE.sub(lambda _: next(headers, ""), _QUANTINUUM_NAMES.sub(r"hqs_\1", source))
        natives = [
            ("hqs_U1q", 2, 1, library.RGate),
            ("hqs_Rz", 1, 1, library.RZGate),
            ("hqs_RZZ", 1, 2, library.RZZGate),
            ("hqs_ZZ", 0, 2, lambda: library.RZZGate(math.pi / 2)),
        ]
        known += [qasm2.CustomInstruction(*native, builtin=True) for native in natives]
    # Qiskit would put its own gate in the place of any that the file defines under the same name.
    own = set(re.findall(r"\b(?:gate|qreg|creg)\s+(\w+)", source))
    return qasm2.loads(source, custom_instructions=[g for g in known if g.name not in own])


def _with_braket_gates(source: str) -> str:
    """Braket's files include nothing, and use gates that they do not define."""
    own = set(
        re.findall(r"\b(?:gate\s+|(?:qu)?bit\s*(?:\[\s*\d+\s*\]\s*|\s)|[qc]reg\s+)(\w+)", source)
    )
    needed = set(re.findall(r"(?:^|[;{}@])\s*(?=(\w+)\s*[(\w$])", source, re.MULTILINE)) - own
    standard = {"h", "s", "t", "x", "y", "z", "rx", "ry", "rz", "cy", "cz", "swap", "cswap"}
    if _INCLUDE.search(source) or not needed & {*standard, *_BRAKET_GATES}:
        return source
    gates = [f"gate {name} {body}" for name, body in _BRAKET_GATES.items() if name in needed]
    version = re.match(r"\s*OPENQASM[^;]*;|", source)
    assert version is not None
    return f'{version[0]} include "stdgates.inc"; {" ".join(gates)} {source[version.end() :]}'


def _rename(node: Any, names: dict[str, str]) -> None:
    def visit(_: Any, identifier: Any) -> None:
        identifier.name = names.get(identifier.name, identifier.name)

    base = optional("openqasm3.visitor", "qiskit").QASMVisitor
    type("Renamer", (base,), {"visit_Identifier": visit})().visit(node)


def _protect_definitions(program: Any, has_modifiers: bool) -> None:
    """Qiskit's importer binds a gate's arguments to the parameters that its body uses, in their
    alphabetical order. And it controls or inverts a gate by its name."""
    parser = optional("openqasm3", "qiskit")
    gates = [s for s in program.statements if isinstance(s, parser.ast.QuantumGateDefinition)]
    for gate in gates:
        names = {argument.name: f"_p{i:06}" for i, argument in enumerate(gate.arguments)}
        _rename(gate, names)
        if names:
            gate.body += parser.parse(f"gphase(0 * ({' + '.join(names.values())}));").statements
    if has_modifiers:
        standard = optional("qiskit.circuit.library", "qiskit").get_standard_gate_name_mapping()
        _rename(program, {g.name.name: f"_{g.name.name}" for g in gates if g.name.name in standard})


def _parse_version_3(source: str) -> Any:
    importer, parser = optional("qiskit_qasm3_import", "qiskit"), optional("openqasm3", "qiskit")
    program = parser.parse(_with_braket_gates(source))
    labels: list[str | None] = []  # of the boxes
    statements, label = [], None
    for statement in program.statements:
        if isinstance(statement, parser.ast.Box):
            labels.append(label)
        words = statement.command.split() if isinstance(statement, parser.ast.Pragma) else None
        label = VERBATIM if words == ["braket", VERBATIM] else None
        if words is None:
            statements.append(statement)
        elif not label and words[:2] != ["braket", "result"]:
            raise ValueError(f"the pragma {statement.command.strip():.40} is not supported")
    program.statements = statements
    _protect_definitions(program, "@" in source)
    parsed = importer.convert(program)

    qiskit = optional("qiskit", "qiskit")
    circuit = qiskit.QuantumCircuit(parsed.qubits, parsed.clbits, *parsed.cregs)
    circuit.metadata[PHYSICAL] = parsed.layout is not None
    for item in parsed.data:
        if labels and item.name == "box" and item.is_control_flow():
            box = item.operation
            box.label = labels.pop(0)
            item = item.replace(operation=box)
        circuit.append(item)
    # The importer forgets the names of single bits.
    names = re.findall(r"\bbit\s+(\w+)", source)
    loose = [bit for bit in circuit.clbits if not circuit.find_bit(bit).registers]
    for name, bit in zip(names, loose, strict=False):
        circuit.add_register(qiskit.ClassicalRegister(name=name, bits=[bit]))
    return circuit


def parse_qasm(source: str, folder: Path) -> Any:
    qiskit = optional("qiskit", "qiskit")
    source = _without_comments(source).replace("\N{NO-BREAK SPACE}", " ")
    is_version_3 = re.search(r"\bOPENQASM\s+3|^[ \t]*qubit\b|\$\d", source, re.MULTILINE)
    source = source if is_version_3 else _with_includes(source, folder)
    _check_sizes(source)
    if not source.strip():
        raise ValueError("the file holds no circuit")
    try:
        return _parse_version_3(source) if is_version_3 else _parse_version_2(source)
    except ImportError:
        raise
    except Exception as error:  # The parsers have no base class of errors in common.
        raise ValueError(
            f"Qiskit {qiskit.__version__} cannot read it: {str(error) or 'invalid syntax'}"
        ) from None


def read_qasm(path: Path) -> Any:
    return parse_qasm(text.read(path, MAX_CIRCUIT_BYTES, "a circuit file"), path.parent)
