"""The folder of a run: the experiment, and one file per circuit."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Literal

import stim

from .._algebra.gates import Layer
from .._interop import qasm, qiskit_export, stim_export
from .._interop.circuits import to_clifford
from .._interop.qiskit_circuits import check_preparation
from .._planning.experiment import Experiment, circuits_of
from .._settings.setting import layers_of
from .._support import checks
from .._support.runtime import Execution
from .._support.types import is_from
from .atomic import PathLike, new_entries
from .files import EXPERIMENT_FILE, save

CIRCUITS_FOLDER = "circuits"


def _preparation_layers(circuit: Any, n: int, for_stim: bool) -> list[Layer]:
    if not (isinstance(circuit, stim.Circuit) or is_from(circuit, "qiskit", "QuantumCircuit")):
        raise TypeError(
            f"preparation must be a stim or Qiskit circuit, not {type(circuit).__name__}"
        )
    checks.same_qubits(circuit.num_qubits, n, "the preparation", "the target")
    if isinstance(circuit, stim.Circuit):
        return stim_export.stim_layers(circuit)
    check_preparation(circuit)
    layers = list(qiskit_export.qiskit_layers(circuit))
    if not for_stim or stim_export.is_clifford(layers):
        return layers
    try:
        return stim_export.clifford_layers(to_clifford(circuit))
    except ValueError:
        raise ValueError(
            "stim files cannot hold a preparation with non-Clifford gates; use OpenQASM"
        ) from None


def _check_replaceable(folder: Path) -> None:
    """Overwriting replaces the folder of circuits, which must not take results with it."""
    for entry in sorted(folder.iterdir()) if folder.is_dir() else []:
        if not re.fullmatch(r"circuit_\d+\.(qasm|stim)", entry.name):
            raise FileExistsError(f"{entry} is not a circuit file, and overwriting would delete it")


def write_run(
    folder: PathLike,
    experiment: Experiment,
    *,
    format: Literal["qasm2", "qasm3", "stim"] = "qasm2",
    preparation: Any = None,
    barrier: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write `experiment.crm` and `circuits/circuit_0000.qasm`, ... into a folder.

    A stim or Qiskit circuit given as `preparation` goes in front of each measurement circuit. An
    optimising compiler would merge the two, unless you ask for a `barrier` between them. That is
    not the default, because Cirq cannot import it.

    >>> crm.write_run("run", crm.design(crm.states.ghz(4), 0.05, seed=1, circuits=10))
    >>> len(crm.load("run").settings)
    10
    """
    settings = circuits_of(checks.instance(experiment, Experiment, "experiment"))
    n = settings.num_qubits
    for_stim = checks.choice(format, "format", ("qasm2", "qasm3", "stim")) == "stim"
    if for_stim and not settings.encoding.is_stabilizer:
        raise ValueError(f"stim files cannot hold {settings.ensemble} settings; use OpenQASM")
    front = ""
    if preparation is not None:
        layers = _preparation_layers(preparation, n, for_stim)
        if for_stim:
            front = stim_export.stim_text(layers, 0, False) + "TICK\n"
        else:
            front = qasm.qasm_gates(layers) + ("barrier q;\n" if barrier else "// barrier q;\n")
    folder = Path(folder)
    if overwrite:
        _check_replaceable(folder / CIRCUITS_FOLDER)
    label = f": {experiment.name}" if experiment.name else ""
    width = max(4, len(str(len(settings) - 1)))
    with (
        new_entries(folder, (CIRCUITS_FOLDER, EXPERIMENT_FILE), overwrite) as draft,
        Execution.of(progress=progress).bar(len(settings), "circuits") as advance,
    ):
        save(draft / EXPERIMENT_FILE, experiment)
        (draft / CIRCUITS_FOLDER).mkdir()
        for index, setting in enumerate(settings):
            title = f"circuit {index}, {experiment.shots} shots{label}"
            gates = layers_of(setting)
            if for_stim:
                text = (
                    f"# {qasm.comment_text(title)}\n{front}{stim_export.stim_text(gates, n, True)}"
                )
            else:
                text = qasm.qasm_program(
                    front + qasm.qasm_gates(gates), n, int(format[-1]), comment=title
                )
            name = f"circuit_{index:0{width}}.{'stim' if for_stim else 'qasm'}"
            (draft / CIRCUITS_FOLDER / name).write_bytes(text.encode())
            advance(1)
