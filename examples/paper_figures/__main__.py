"""Recompute and draw every numerical figure of Yang, Chen, Li and Zhu, arXiv:2511.22509.

Each figure becomes NAME.png, and NAME.json with the points behind it.
"""

from __future__ import annotations

import argparse
import dataclasses
import json
import os
from collections.abc import Callable
from pathlib import Path

# The matrices are small, and BLAS threads that wait for a busy core slow them tenfold.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import by_infidelity
import by_magic
import by_shots
import by_size
import norms
from drawing import Figure, draw

# Each function takes `quick`, and its seeds do not depend on which other figures run.
FIGURES: dict[str, Callable[[bool], Figure]] = {
    "fig2": by_infidelity.random_noise,
    "fig3": by_size.magic_cluster,
    "fig4": by_infidelity.against_four_design,
    "fig5": by_infidelity.dephased_qubit,
    "figS1": norms.deviation,
    "figS2": norms.cross_characteristic,
    "figS3": by_infidelity.depolarizing,
    "figS4": by_infidelity.collective_rotation,
    "figS5": by_magic.entropy_fit,
    "figS6": by_shots.fixed_shots,
    "figS7": by_shots.fixed_infidelity,
    "figS8": by_size.ghz,
    "figS9": by_size.pauli_weight,
    "figS10": by_size.ising_size,
    "figS11": by_size.ising_field,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python examples/paper_figures", description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("build/figures"), metavar="DIR", help="default %(default)s"
    )
    parser.add_argument(
        "--only", nargs="+", choices=FIGURES, default=FIGURES, metavar="NAME", help="of %(choices)s"
    )
    parser.add_argument("--quick", action="store_true", help="use few points")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        figure = FIGURES[name](arguments.quick)
        path = arguments.out / f"{name}.png"
        draw(figure, path, draft=arguments.quick)
        path.with_suffix(".json").write_text(json.dumps(dataclasses.asdict(figure)))
        print(path, flush=True)
        for label, value in figure.results.items():
            print(f"  {label}: {value:.6g}")


if __name__ == "__main__":
    main()
