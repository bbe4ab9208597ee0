"""OpenQASM text in three dialects, written from layers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .._algebra.gates import Layer


class UnwritableError(ValueError):
    """A format has no way to say what a preparation does."""

    def __init__(self, format: str, what: str, other: str = "qasm3") -> None:
        super().__init__(f"{format} cannot hold the preparation's {what}; use the format {other}")


class Dialect(NamedTuple):
    title: str
    header: str
    qubits: str  # this and the next two are patterns of statements
    bits: str
    measurement: str
    names: Mapping[str, str]  # the spelling of each gate that it can name, by Qiskit's name
    defined: Sequence[str] = ()  # those of them that a file must define itself


# The gates that hardware runs and that the original qelib1.inc lacks. The parameters are in
# alphabetical order, which Qiskit's reader of OpenQASM 3 relies on.
_DEFINITIONS = {
    "sx": "gate sx a { sdg a; h a; sdg a; }",
    "sxdg": "gate sxdg a { s a; h a; s a; }",
    "r": "gate r(p0,p1) a { rz(-p1) a; rx(p0) a; rz(p1) a; }",
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "iswap": "gate iswap a,b { s a; s b; h a; cx a,b; cx b,a; h b; }",
    "ecr": "gate ecr a,b { s a; rx(pi/2) b; cx a,b; x a; }",
    "rzz": "gate rzz(p0) a,b { cx a,b; rz(p0) b; cx a,b; }",
    "rxx": "gate rxx(p0) a,b { cx a,b; rx(p0) a; cx a,b; }",
    "ryy": "gate ryy(p0) a,b { cy a,b; ry(p0) a; cy a,b; }",
    "rzx": "gate rzx(p0) a,b { cz a,b; rx(p0) b; cz a,b; }",
}
_COMMON = ("h", "s", "t", "x", "y", "z", "rx", "ry", "rz", "cy", "cz", "barrier", "reset")
_QELIB = (*_COMMON, "id", "sdg", "tdg", "u1", "u2", "u3", "cx", "ch", "crz", "ccx", *_DEFINITIONS)

QASM2 = Dialect(
    "OpenQASM 2",
    'OPENQASM 2.0;\ninclude "qelib1.inc";\n',
    "qreg q[{size}];\n",
    "creg {name}[{size}];\n",
    "measure q[{qubit}] -> {name}[{bit}];\n",
    {name: name for name in (*_QELIB, "cu1")} | {"u": "u3", "p": "u1", "cp": "cu1"},
    tuple(_DEFINITIONS),
)
QASM3 = Dialect(
    "OpenQASM 3",
    'OPENQASM 3.0;\ninclude "stdgates.inc";\n',
    "qubit[{size}] q;\n",
    "bit[{size}] {name};\n",
    "{name}[{bit}] = measure q[{qubit}];\n",
    {name: name for name in _QELIB},
    tuple(name for name in _DEFINITIONS if name not in ("sx", "swap")),
)
BRAKET = QASM3._replace(
    title="Braket's OpenQASM",
    header="OPENQASM 3.0;\n",
    names={name: name for name in (*_COMMON, "swap", "iswap", "ecr", "cswap", "gpi", "gpi2", "ms")}
    | {"id": "i", "sdg": "si", "tdg": "ti", "sx": "v", "sxdg": "vi", "r": "prx", "cx": "cnot"}
    | {"p": "phaseshift", "cp": "cphaseshift", "ccx": "ccnot", "u": "U"}
    | {"rxx": "xx", "ryy": "yy", "rzz": "zz"},
    defined=(),
)


def _euler_rotations(layer: Layer) -> list[Layer]:
    theta, phi, lam = layer.angles
    turns = ("rz", lam), ("ry", theta), ("rz", phi)
    return [Layer(name, layer.targets, (angle,)) for name, angle in turns]


def qasm_gates(gates: Iterable[Layer], dialect: Dialect = QASM2) -> str:
    lines = []
    for layer in gates:
        if layer.name in ("u", "u3") and "u3" not in dialect.names:  # Braket's devices have no U.
            lines.append(qasm_gates(_euler_rotations(layer), dialect))
            continue
        # OpenQASM 2 wants a decimal point in every real number.
        angles = f"({','.join(f'{angle:.16e}' for angle in layer.angles)})" if layer.angles else ""
        operands = ",".join(["q[{}]"] * layer.targets.shape[1])
        pattern = f"{dialect.names[layer.name]}{angles} {operands};\n"
        lines += [pattern.format(*row) for row in layer.targets.tolist()]
    return "".join(lines)


def definitions(names: Iterable[str], dialect: Dialect) -> str:
    used = set(names)
    return "".join(f"{_DEFINITIONS[name]}\n" for name in dialect.defined if name in used)


def declarations(width: int, registers: Mapping[str, int], dialect: Dialect) -> str:
    bits = (dialect.bits.format(name=name, size=size) for name, size in registers.items())
    return dialect.qubits.format(size=width) + "".join(bits)


def measurements(qubits: Iterable[int], register: str, dialect: Dialect, first: int = 0) -> str:
    pattern = dialect.measurement
    return "".join(
        pattern.format(qubit=q, name=register, bit=i) for i, q in enumerate(qubits, first)
    )


def comment_text(comment: str) -> str:
    """Text as one line of printable ASCII, which no parser takes for anything but a comment."""
    return re.sub(r"[^ -~]|\\", lambda match: match[0].encode("unicode_escape").decode(), comment)


def heading(comment: str, dialect: Dialect) -> str:
    return dialect.header + (f"// {comment_text(comment)}\n" if comment else "")


def on_physical_qubits(text: str) -> str:
    """OpenQASM 3 with $0, $1, ... in place of the register q."""
    return re.sub(r"\bq\[(\d+)\]", r"$\1", re.sub(r"(?m)^qubit\[\d+\] q;\n", "", text))


def qasm_program(body: str, n: int, version: int, measure: bool, comment: str) -> str:
    dialect = QASM2 if version == 2 else QASM3
    return (
        heading(comment, dialect)
        + declarations(n, {"c": n} if measure else {}, dialect)
        + body
        + measurements(range(n) if measure else (), "c", dialect)
    )
