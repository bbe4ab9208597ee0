"""`crmcore design --extend`: more circuits for a run that exists."""

from __future__ import annotations

import itertools
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._io.run_folder import circuit_texts, first_circuit_files, write_run
from .._planning.experiment import Experiment, circuits_of
from .._planning.fronts import FORMATS
from .._support import report
from ._preparation import read_target_and_preparation

# The flags that may come with --extend: those that describe the files, and those of no effect.
_ALLOWED = "target", "endian", "preparation", "qubits", "barrier", "format", "other_formats"
_NEUTRAL = "extend", "out", "overwrite", "json", "threads", "command", "parser"


def _preparations(args: Namespace, experiment: Experiment) -> list[Any]:
    if args.target is None and args.preparation in (None, "none", "target"):
        return [None, experiment.target]
    target, preparation = read_target_and_preparation(args, experiment.target)
    if target != experiment.target:
        raise ValueError(f"--target is not the target of the run in {args.out}")
    return [preparation, None, experiment.target]


def _earlier_options(args: Namespace, experiment: Experiment) -> dict[str, Any]:
    """Those of `write_run` that give the run's first files again, so that the new ones match."""
    earlier = [path.read_bytes() for path in first_circuit_files(Path(args.out))]
    choices = itertools.product(_preparations(args, experiment), FORMATS, (False, True))
    for preparation, format, barrier in choices:
        options = {"preparation": preparation, "format": format, "barrier": barrier}
        options["qubits"] = None if preparation is None else args.qubits
        try:
            texts = itertools.islice(circuit_texts(experiment, **options), len(earlier))
            if earlier and [text.encode() for text in texts] == earlier:
                return options
        except ValueError:  # This format cannot hold these circuits.
            continue
    raise ValueError(
        f"the new circuits would not match the first files in {args.out}. Repeat the --target, "
        "--preparation and --qubits that the run was designed with, and leave its files unchanged"
    )


def extend_run(
    args: Namespace, experiment: Experiment, progress: bool
) -> tuple[dict[str, Any], str]:
    """Returns what to print, as JSON and as text."""
    for name, value in vars(args).items():
        if name not in (*_ALLOWED, *_NEUTRAL) and value != args.parser.get_default(name):
            flag = f"--{name.replace('_', '-')}"
            raise ValueError(f"--extend keeps the run as it was designed, so it takes no {flag}")
    options = _earlier_options(args, experiment)
    longer = experiment.extended(args.extend)
    write_run(args.out, longer, overwrite=True, progress=progress, **options)
    first, count = len(circuits_of(experiment)), len(circuits_of(longer))
    fields = {"out": args.out, "circuits": count, "first_new_circuit": first}
    fields |= {"shots": longer.shots, "method": longer.method, "format": options["format"]}
    return fields, (
        f"Added circuits {first} to {count - 1} to {report.printable(args.out)}. Run each "
        f"{longer.shots:,} times, then give `crmcore estimate` the results of all batches."
    )
