"""OpenQASM text, written by us and read by Qiskit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._algebra.gates import Layer
from .._support import checks, text
from .._support.limits import MAX_CIRCUIT_BYTES
from .._support.runtime import optional


def qasm_gates(gates: Iterable[Layer]) -> str:
    lines = []
    for name, targets, angles in gates:
        # OpenQASM 2 wants a decimal point in every real number.
        call = f"{name}({','.join(f'{angle:.16e}' for angle in angles)})" if angles else name
        pattern = f"{call} q[{{}}];\n" if targets.shape[1] == 1 else f"{call} q[{{}}],q[{{}}];\n"
        lines += [pattern.format(*row) for row in targets.tolist()]
    return "".join(lines)


def comment_text(comment: str) -> str:
    """Text as one line of printable ASCII, which no parser takes for anything but a comment."""
    return re.sub(r"[^ -~]|\\", lambda match: match[0].encode("unicode_escape").decode(), comment)


def qasm_program(body: str, n: int, version: int, measure: bool = True, comment: str = "") -> str:
    if version == 2:
        head = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{n}];", f"creg c[{n}];"]
        tail = [f"measure q[{q}] -> c[{q}];\n" for q in range(n)]
    else:
        head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{n}] q;", f"bit[{n}] c;"]
        tail = [f"c[{q}] = measure q[{q}];\n" for q in range(n)]
    if not measure:
        head, tail = head[:-1], []
    if comment:
        head.insert(2, f"// {comment_text(comment)}")
    return "\n".join(head) + "\n" + body + "".join(tail)


def read_qasm(path: Path) -> Any:
    source = text.read(path, MAX_CIRCUIT_BYTES, "a circuit file")
    qiskit = optional("qiskit", "qiskit")
    for size in re.findall(r"^\s*(?:qreg\s+\w+|qubit)\s*\[(\d+)\]", source, re.MULTILINE):
        checks.qubit_count(int(size))
    try:
        if re.search(r"^\s*(OPENQASM\s+3|qubit\b)", source, re.MULTILINE):
            return optional("qiskit_qasm3_import", "qiskit").parse(source)
        qasm2 = optional("qiskit.qasm2", "qiskit")
        return qasm2.loads(
            source, include_path=[path.parent], custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        )
    except ImportError:
        raise
    except Exception as error:  # The two parsers have no base class of errors in common.
        raise ValueError(
            f"Qiskit {qiskit.__version__} cannot read it: {str(error) or 'invalid syntax'}"
        ) from None
