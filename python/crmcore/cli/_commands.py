"""What each subcommand does. Each prints its result and returns the exit status."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._estimation.estimate import estimate_fidelity
from .._estimation.fidelity_result import FidelityEstimate
from .._io import atomic
from .._io.container import is_container
from .._io.counts import write_counts
from .._io.files import load, save
from .._io.run_folder import CIRCUITS_FOLDER
from .._planning.experiment import Experiment, circuits_of, design
from .._planning.plan import plan
from .._planning.width import expected_on_device, expected_rtol
from .._support import report
from .._support.runtime import optional
from .._support.types import ASSUMPTIONS
from ..states._state import State
from ._device import device_advice, read_device
from ._extend import extend_run
from ._preparation import read_target_and_preparation, write_circuits
from ._results import read_results
from ._specs import read_noise, read_target


def _progress() -> bool:
    return sys.stderr.isatty()


def _show(args: Namespace, fields: dict[str, Any], *lines: str) -> None:
    print(json.dumps(fields, indent=2) if args.json else "\n".join(lines))


def _plan_options(args: Namespace, target: State) -> dict[str, Any]:
    names = (
        "rtol",
        "delta",
        "ensemble",
        "method",
        "shots",
        "shot_budget",
        "circuit_overhead",
        "threads",
    )
    device = read_device(args, target.num_qubits)
    return {name: getattr(args, name) for name in names} | {
        "device": device,
        "progress": _progress(),
    }


def _experiment(path: str) -> Experiment:
    file = Path(path)
    is_other_file = file.is_file() and file.suffix != ".crm" and not is_container(file)
    experiment = None if is_other_file else load(path)
    if not isinstance(experiment, Experiment):
        raise ValueError(
            f"{path} holds no experiment; the folder that `crmcore design` wrote comes first"
        )
    return experiment


def run_plan(args: Namespace) -> int:
    target = read_target(args.target, args.endian, args.qubits)
    if args.assume not in ASSUMPTIONS and ":" not in args.assume:
        raise ValueError(
            f"--assume must be any, pauli, depolarizing or a channel, not {args.assume!r}"
        )
    assume = args.assume if args.assume in ASSUMPTIONS else read_noise(args.assume)
    if args.infidelity is None and isinstance(assume, str):
        raise ValueError("--infidelity is required, unless --assume names a channel")
    result = plan(target, args.infidelity, assume=assume, **_plan_options(args, target))
    _show(args, result.to_dict(), str(result))
    return 0


def run_design(args: Namespace) -> int:
    if args.extend is not None:
        _show(args, *extend_run(args, _experiment(args.out), _progress()))
        return 0
    if lacking := [f"--{name}" for name in ("target", "infidelity") if getattr(args, name) is None]:
        args.parser.error(f"the following arguments are required: {', '.join(lacking)}")
    target, preparation = read_target_and_preparation(args)
    experiment = design(
        target,
        args.infidelity,
        seed=args.seed,
        circuits=args.circuits,
        name=args.name,
        assume=args.assume,
        **_plan_options(args, target),
    )
    count = len(experiment.settings)
    if args.circuits is None and count > 1_000_000:
        raise ValueError(
            f"the plan takes {report.count(count)} circuits; confirm that with --circuits"
        )
    args.format = write_circuits(args, experiment, preparation, _progress())
    fields = {
        "out": args.out,
        "circuits": count,
        "controls": len(circuits_of(experiment)) - count,
        "ensemble": experiment.settings.ensemble,
        "shots": experiment.shots,
        "seed": experiment.settings.seed,
        "method": experiment.method,
        "num_qubits": target.num_qubits,
        "format": args.format,
        "includes_preparation": preparation is not None,
    }
    advice = list(_design_advice(args, experiment, preparation is not None))
    expected = fields["expected_interval"] = _expected_interval(args, experiment)
    if args.circuits is not None and expected is not None:
        low, high = expected
        advice.append(
            f"If the infidelity is {args.infidelity:g}, expect an interval within about "
            f"[{low:.2g}, {high:.2g}] from this many circuits."
        )
    if args.circuits is not None and experiment.device is not None:
        options = _sized_options(args, experiment) | {"ensemble": experiment.settings.ensemble}
        stderr, bound = expected_on_device(target, args.infidelity, args.circuits, **options)
        fields |= {"expected_stderr": stderr, "expected_bound": bound}
        advice.append(
            f"If the infidelity is {args.infidelity:g}, expect a standard error of about "
            f"{stderr:.2g}{'' if bound is None else f' and a proven bound of about {bound:.2g}'} "
            "from this many circuits."
        )
    _show(args, fields, *advice)
    return 0


def _sized_options(args: Namespace, experiment: Experiment) -> dict[str, Any]:
    """Those of a plan with the experiment's shots."""
    sizes = {"shots": experiment.shots, "shot_budget": None, "circuit_overhead": None}
    return _plan_options(args, experiment.target) | sizes | {"assume": args.assume}


def _expected_interval(args: Namespace, experiment: Experiment) -> tuple[float, float] | None:
    if experiment.device is not None:
        return None  # Its plan sizes the upper end alone, or only an error bar.
    rtol = args.rtol
    if args.circuits is not None:
        options = _sized_options(args, experiment)
        rtol = expected_rtol(experiment.target, args.infidelity, args.circuits, **options)
    return max(0.0, (1 - rtol) * args.infidelity), min(1.0, (1 + rtol) * args.infidelity)


def _design_advice(args: Namespace, experiment: Experiment, prepares: bool) -> Iterator[str]:
    folder, count = (
        report.printable(str(Path(args.out) / CIRCUITS_FOLDER)),
        len(circuits_of(experiment)),
    )
    yield (
        f"Wrote {count:,} circuits to {folder} (seed {experiment.settings.seed}). "
        f"Run each {experiment.shots:,} times."
    )
    if experiment.device is not None:
        yield from device_advice(experiment, prepares)
    elif not prepares:
        yield "Each file measures only: put your preparation of the target in front."
        if args.preparation is None:
            yield "Or add --preparation FILE, or --preparation target for a circuit of ours."
    else:
        is_own = args.preparation not in (None, "target")
        start = "runs your preparation" if is_own else "prepares the target"
        yield f"Each file {start}, then measures it."
        if args.other_formats and args.format != "qasm2":
            yield f"The format is {args.format}, because qasm2 cannot hold the preparation."
        if not args.barrier and args.format != "stim":
            yield "If you will optimise the circuits, design them with --barrier."
    if experiment.method == "sequential":
        yield "You may estimate after any batch, then stop, or add circuits with --extend."
    elif (args.circuits, args.device, args.assume) == (None, None, "any"):
        options = _plan_options(args, experiment.target)
        fewer = plan(experiment.target, args.infidelity, assume="pauli", **options).circuits
        if 2 * fewer < count:
            yield f"This allows for any noise. If --assume pauli holds, {fewer:,} suffice."


def run_simulate(args: Namespace) -> int:
    experiment = _experiment(args.run)
    state = experiment.target
    for spec in args.noise:
        state = state.with_noise(read_noise(spec))
    shots = experiment.shots if args.shots is None else args.shots
    seed = experiment.settings.seed if args.seed is None else args.seed
    records = experiment.simulate(
        state, seed=seed, shots=shots, threads=args.threads, progress=_progress()
    )
    if Path(args.out).suffix.lower() == ".crm":
        save(args.out, records, target=experiment.target, overwrite=args.overwrite)
    else:
        write_counts(args.out, records, endian=args.endian, overwrite=args.overwrite)
    fields = {"out": args.out, "circuits": len(records), "shots": shots, "endian": args.endian}
    _show(
        args,
        fields,
        f"Wrote {len(records):,} circuits of {shots:,} shots to {report.printable(args.out)}.",
    )
    return 0


def _draw(result: FidelityEstimate, args: Namespace) -> None:
    from ..plot import convergence

    figure = optional("matplotlib.figure", "plot").Figure(layout="constrained")
    convergence(
        result,
        args.delta,
        assume=args.assume,
        drift=args.drift,
        max_infidelity=args.max_infidelity,
        ax=figure.subplots(),
    )
    with atomic.new_file(args.plot, args.overwrite) as file:
        figure.savefig(file, format=Path(args.plot).suffix[1:] or "png", dpi=150)


def run_estimate(args: Namespace) -> int:
    experiment = _experiment(args.run)
    if args.plot and args.fixed:
        raise ValueError(
            "--plot does not go with --fixed: only all the circuits together give an estimate"
        )
    if args.plot:
        atomic.check_free(Path(args.plot), args.overwrite)
    args.delta = experiment.delta if args.delta is None else args.delta
    args.assume = args.assume or experiment.assume
    prior = None if args.prior == "none" else args.prior
    result = estimate_fidelity(
        read_results(args, experiment, _progress()),
        experiment.target,
        prior=prior,
        fixed=args.fixed,
        threads=args.threads,
        progress=_progress(),
    )
    certificate = result.certify(
        args.max_infidelity, args.delta, assume=args.assume, drift=args.drift, label=experiment.name
    )
    if args.plot:
        _draw(result, args)
    _show(args, certificate.to_dict(), str(certificate))
    return 1 if certificate.passed is False else 0
