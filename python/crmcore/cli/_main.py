"""Arguments, help and exit statuses."""

from __future__ import annotations

import argparse
import difflib
import io
import json
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .._ensembles.registry import ENSEMBLES
from .._estimation.diagnostics import DataWarning
from .._intervals.analysis import METHODS
from .._intervals.search import InconsistentDataError
from .._support.report import printable
from .._support.runtime import version
from .._support.types import ASSUMPTIONS
from . import _commands, _results
from ._device import add_device_flags
from ._preparation import add_circuit_flags, add_qubits_flag
from ._specs import NOISE_FORMS, TARGET_FORMS

_OVERVIEW = """\
How close is a quantum state to its target? Run random measurements on it,
and crmcore turns the counts into an infidelity with a rigorous interval.

A whole run, with a simulation in the device's place:

  crmcore plan --target ghz:20 --infidelity 0.01
  crmcore design --target ghz:20 --infidelity 0.01 --seed 1 --out run/
  crmcore simulate run/ --noise depolarizing:0.01 --out counts.json
  crmcore estimate run/ counts.json --endian little --max-infidelity 0.02

On real hardware, add --device to plan and design. The estimate then leaves out
the errors of the measurement itself.

Exit status: 0 on success, 1 if the threshold is not certified, 2 for bad input,
3 for an internal error."""
_ENDIAN = (
    "little: qubit 0 is the rightmost bit (Qiskit); big: the leftmost (Cirq, PennyLane, Braket)"
)
_ASSUME = "what is known of the noise; a stronger assumption takes fewer circuits"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _command(
    commands: Any, name: str, run: Callable[[argparse.Namespace], int], summary: str, details: str
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.\n\n{details}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command=run, parser=parser)
    parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print JSON")
    parser.add_argument("--threads", type=int, metavar="COUNT", help="default: all processors")
    if name != "plan":
        parser.add_argument(
            "--overwrite", action="store_true", help="replace what was written before"
        )
    if name in ("simulate", "estimate"):
        parser.add_argument("run", help="the folder that `crmcore design` wrote")
    return parser


def _planning(parser: argparse.ArgumentParser, needs_target: bool) -> None:
    add = parser.add_argument
    add("--target", required=needs_target, metavar="T", help=TARGET_FORMS)
    add("--endian", choices=("little", "big"), help=f"for a .npy vector. {_ENDIAN}")
    add_qubits_flag(parser)
    add(
        "--infidelity",
        type=float,
        metavar="E",
        help="your guess; a wrong one changes a certificate's width, not its validity",
    )
    add(
        "--rtol",
        type=float,
        default=0.25,
        help="the interval spans about (1 +- RTOL) E (default: 0.25)",
    )
    add(
        "--delta",
        type=float,
        default=0.01,
        help="the chance that the interval misses (default: 0.01)",
    )
    add("--ensemble", choices=list(ENSEMBLES), help="default: clifford, or the best for --device")
    add(
        "--method",
        choices=METHODS,
        help="sequential lets you look at the results, and then stop or run more "
        "(default: fixed, but sequential for direct settings)",
    )
    split = parser.add_mutually_exclusive_group().add_argument
    split("--shots", type=int, metavar="R", help="shots per circuit")
    split("--shot-budget", type=int, metavar="S", help="shots in all, spent to save circuits")
    split(
        "--circuit-overhead",
        type=float,
        metavar="C",
        help="what changing the circuit costs, in shots",
    )
    add_device_flags(parser)


def _parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="crmcore", description=_OVERVIEW, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    top.add_argument("--version", action="version", version=f"crmcore {version()}")
    top.add_argument("--json", action="store_true", help="print JSON")
    commands = top.add_subparsers(title="commands", required=True, metavar="COMMAND")

    plan = _command(
        commands,
        "plan",
        _commands.run_plan,
        "show what an experiment will cost",
        "  crmcore plan --target magic:100,10 --infidelity 0.05 --assume pauli",
    )
    _planning(plan, needs_target=True)
    plan.add_argument(
        "--assume",
        default="any",
        metavar="A",
        help=f"{_ASSUME}: any (default), pauli, depolarizing, or a channel: {NOISE_FORMS}. "
        "A channel's plan holds for exactly that noise and strength, and for no other",
    )

    design = _command(
        commands,
        "design",
        _commands.run_design,
        "write an experiment and its circuits",
        "Writes OUT/experiment.crm, which is all that a later analysis needs, and one\n"
        "file per circuit under OUT/circuits/. If the target is a circuit, each file\n"
        "starts with it; otherwise use --preparation, or put your own in front.\n\n"
        "  crmcore design --target bell.qasm --infidelity 0.02 --seed 1 --out run/\n"
        "  crmcore design --target ghz:20 --infidelity 0.01 --method sequential --out run/\n"
        "  crmcore design --extend 50 --out run/",
    )
    _planning(design, needs_target=False)
    design.add_argument(
        "--extend",
        type=int,
        metavar="N",
        help="add N circuits to the sequential run in OUT, in place of designing a new one",
    )
    design.add_argument(
        "--assume", choices=ASSUMPTIONS, default="any", help=f"{_ASSUME} (default: any)"
    )
    design.add_argument(
        "--seed", type=int, metavar="S", help="default: a fresh one, which is stored"
    )
    design.add_argument(
        "--barrier",
        action="store_true",
        help="keep compilers from merging the preparation with the measurement (not for Cirq)",
    )
    design.add_argument("--out", required=True, help="the folder of the run")
    design.add_argument(
        "--circuits",
        type=int,
        metavar="N",
        help="in place of the planned number; prints the interval to expect",
    )
    add_circuit_flags(design)
    design.add_argument(
        "--name", default="", help="shown in the circuits' comments and the certificate"
    )

    simulate = _command(
        commands,
        "simulate",
        _commands.run_simulate,
        "make counts for a dry run",
        "Measures the noisy target, with the errors of the run's --device if it has one.\n\n"
        "  crmcore simulate run/ --noise local_depolarizing:0.001 --out counts.json",
    )
    simulate.add_argument(
        "--noise", action="append", default=[], help=f"may be repeated: {NOISE_FORMS}"
    )
    simulate.add_argument("--out", required=True, help="a .json, .jsonl, .csv or .crm file")
    simulate.add_argument(
        "--endian", choices=("little", "big"), default="little", help="default: little"
    )
    simulate.add_argument("--shots", type=int, metavar="R", help="default: the experiment's")
    simulate.add_argument("--seed", type=int, metavar="S", help="default: the experiment's")

    estimate = _command(
        commands,
        "estimate",
        _commands.run_estimate,
        "turn counts into a certificate",
        "The infidelity includes the errors of the measurement circuits and the readout,\n"
        "unless the run was designed with --device.\n"
        "Exit status: 0, or 1 if not certified, 2 for bad input, 3 for an internal error.\n\n"
        "  crmcore estimate run/ counts.json --endian little --max-infidelity 0.02",
    )
    add = estimate.add_argument
    _results.add_arguments(estimate, _ENDIAN)
    add("--max-infidelity", type=float, metavar="E", help="the threshold to certify")
    add(
        "--delta",
        type=float,
        help="the chance that the interval misses (default: the experiment's)",
    )
    add("--assume", choices=ASSUMPTIONS, help="default: the experiment's")
    add(
        "--drift",
        type=float,
        default=1,
        metavar="K",
        help="no circuit's state is over K times as bad as the run's average; inf assumes nothing "
        "(default: 1, a steady run)",
    )
    add("--prior", choices=("target", "fitted", "none"), default="target", help="default: target")
    add(
        "--fixed",
        action="store_true",
        help="the run's Pauli bases were chosen, not drawn, so the error is shot noise alone",
    )
    add("--plot", metavar="FILE", help="draw the estimate against the number of circuits")
    return top


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Unlike argparse, this points an unknown flag at the subcommand's own."""
    args, unknown = _parser().parse_known_args(argv)
    if unknown:
        flags = re.findall(r"--[\w-]+", args.parser.format_usage())
        close = difflib.get_close_matches(unknown[0].partition("=")[0], flags, 1)
        hint = f"; did you mean {close[0]}?" if close else ""
        args.parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return args


def _say(kind: str, message: object) -> None:
    print(f"crmcore: {kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            args = _parse(argv)
            return int(args.command(args))
        except InconsistentDataError as error:
            _say("not certified", error)
            if args.json:
                verdict = {"passed": False, "interval": None, "failed_checks": [str(error)]}
                print(json.dumps(verdict, indent=2))
            return 1
        except OSError as error:
            _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        except (ValueError, TypeError, ImportError, MemoryError) as error:
            _say("error", str(error) or "out of memory")
        except KeyboardInterrupt:
            return 130
        except SystemExit:  # After --help or --version.
            raise
        except BaseException:  # A panic in Qiskit's Rust code is no Exception.
            traceback.print_exc()
            _say("internal error", "this is a fault of crmcore or a library, and no verdict")
            return 3
    return 2
