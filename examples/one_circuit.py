"""Certifies a magic cluster state from one circuit, as the paper promises from 36 qubits on.

The shots are simulated, exactly and under depolarizing noise. With --points it also measures the
variance between many such runs, and writes the points that examples/paper_figures adds to Fig. 3.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

import crmcore as crm

POINTS = Path(__file__).parent / "paper_figures" / "fig3_measured.json"
# Fig. 3 has ε = 0.001 and R = 2e10. Its costs depend on little but R ε², which these keep.
POINT_INFIDELITY, POINT_SHOTS = 0.25, 320_000


def depolarized(target: crm.State, infidelity: float) -> crm.State:
    return target.with_noise(crm.noise.Depolarizing(infidelity / (1 - 2.0**-target.num_qubits)))


def certify(n: int, infidelity: float) -> None:
    target = crm.states.magic_cluster(n)
    # A circuit that costs as much as a billion shots makes the plan take as few as it can.
    plan = crm.plan(target, infidelity, assume="depolarizing", circuit_overhead=1e9)
    print(plan, end="\n\n", flush=True)
    settings = crm.sample_settings(n, plan.circuits, seed=1)
    start = time.perf_counter()
    records = list(crm.simulate(depolarized(target, infidelity), settings, plan.shots, seed=2))
    middle = time.perf_counter()
    result = crm.estimate_fidelity(records, target, prior=plan.prior)
    print(result.certify(1.5 * infidelity, assume="depolarizing"), end="\n\n")
    print(f"Simulated in {middle - start:.1f} s, analysed in {time.perf_counter() - middle:.1f} s.")


def measured_point(n: int, circuits: int) -> dict[str, float]:
    """The mean squared error of the estimates from one circuit each, in units of ε²."""
    target, settings = crm.states.magic_cluster(n), crm.sample_settings(n, circuits, seed=n)
    records = crm.simulate(depolarized(target, POINT_INFIDELITY), settings, POINT_SHOTS, seed=n)
    errors = (1 - crm.estimate_fidelity(records, target).per_circuit) / POINT_INFIDELITY - 1
    point = {"qubits": n, "circuits": circuits, "relative_variance": float(np.mean(errors**2))}
    print(point, flush=True)
    return point


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, default=36, help="default %(default)s")
    parser.add_argument("--infidelity", type=float, default=0.05, help="default %(default)s")
    parser.add_argument(
        "--points", type=Path, nargs="?", const=POINTS, metavar="FILE", help="by default Fig. 3's"
    )
    arguments = parser.parse_args()
    certify(arguments.qubits, arguments.infidelity)
    if arguments.points:
        sizes = range(8, arguments.qubits + 1, 4)
        points = [measured_point(n, 200 if n <= 20 else 40) for n in sizes]
        arguments.points.write_text(json.dumps(points, indent=1) + "\n")


if __name__ == "__main__":
    main()
