"""The folder of a run: the experiment, and one file per circuit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from .._planning.experiment import Experiment, circuits_of
from .._planning.fronts import FORMATS, check_stim_can_run, file_front, joined
from .._planning.preparation import Preparation
from .._support import checks
from .._support.data_warning import warn
from .._support.runtime import Execution
from .atomic import PathLike, new_entries
from .files import EXPERIMENT_FILE, save

CIRCUITS_FOLDER = "circuits"


def _check_replaceable(folder: Path) -> None:
    """Overwriting replaces the folder of circuits, which must not take results with it."""
    for entry in sorted(folder.iterdir()) if folder.is_dir() else []:
        if not re.fullmatch(r"circuit_\d+\.(qasm|stim)", entry.name):
            raise FileExistsError(f"{entry} is not a circuit file, and overwriting would delete it")


def first_circuit_files(folder: Path) -> list[Path]:
    """Circuits 0 and 1, of which at most one is a control."""
    files = sorted((folder / CIRCUITS_FOLDER).glob("circuit_*"))
    return [file for file in files if re.fullmatch(r"circuit_0+[01]\.(qasm|stim)", file.name)]


def circuit_texts(
    experiment: Experiment,
    format: str,
    preparation: Any,
    qubits: Iterable[int] | None,
    barrier: bool,
) -> Iterator[str]:
    """The contents of the circuit files. The arguments are checked at once."""
    settings = circuits_of(checks.instance(experiment, Experiment, "experiment"))
    if checks.choice(format, "format", FORMATS) == "stim":
        check_stim_can_run(settings)
    barrier = barrier or len(settings) > len(experiment.settings)  # Controls need one.
    prepared = Preparation(preparation, settings.num_qubits, qubits)
    front = file_front(prepared, format, barrier)
    if format != "stim":
        prepared.warn_unless_fits(experiment.device)
    if format == "braket" and prepared.qubits != sorted(prepared.qubits):
        warn(
            "Braket lists its results by qubit, and the target's are not in rising order. Read "
            f"them with register={prepared.qubits} (or --register "
            f"{','.join(map(str, prepared.qubits))})"
        )
    label = f": {experiment.name}" if experiment.name else ""
    return joined(front, settings, f", {experiment.shots} shots{label}")


def write_run(
    folder: PathLike,
    experiment: Experiment,
    *,
    format: Literal["qasm2", "qasm3", "braket", "stim"] = "qasm2",
    preparation: Any = None,
    qubits: Iterable[int] | None = None,
    barrier: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write `experiment.crm` and `circuits/circuit_0000.qasm`, ... into a folder.

    Args:
        folder: It is made if it does not exist.
        experiment: The experiment to save, and whose circuits to write.
        format: OpenQASM 2 or 3, Braket's dialect of OpenQASM 3, or stim. A preparation that the
            format cannot hold, such as a delay in OpenQASM 2, is refused.
        preparation: What goes in front of each measurement circuit: a circuit as for
            `Experiment.to_qiskit`, or a `State` to make one for. By default the files only measure.
        qubits: The target's qubit q is the preparation's `qubits[q]`.
        barrier: Keeps a compiler from merging the preparation with the measurement. It is not the
            default, because Cirq cannot import it. An experiment with controls always has it.
        overwrite: Replaces an earlier run in the folder.
        progress: Shows a progress bar.

    >>> crm.write_run("run", crm.design(crm.states.ghz(4), 0.05, seed=1, circuits=10))
    >>> len(crm.load("run").settings)
    10
    """
    texts = circuit_texts(experiment, format, preparation, qubits, barrier)
    count = len(circuits_of(experiment))
    folder = Path(folder)
    if overwrite:
        _check_replaceable(folder / CIRCUITS_FOLDER)
    width = max(4, len(str(count - 1)))
    with (
        new_entries(folder, (CIRCUITS_FOLDER, EXPERIMENT_FILE), overwrite) as draft,
        Execution.of(progress=progress).bar(count, "circuits") as advance,
    ):
        save(draft / EXPERIMENT_FILE, experiment)
        (draft / CIRCUITS_FOLDER).mkdir()
        for index, text in enumerate(texts):
            name = f"circuit_{index:0{width}}.{'stim' if format == 'stim' else 'qasm'}"
            (draft / CIRCUITS_FOLDER / name).write_bytes(text.encode())
            advance(1)
