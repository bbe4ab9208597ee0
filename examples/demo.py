"""Certify a 20-qubit GHZ state on a simulated device, whose own errors are calibrated away."""

import argparse

import crmcore as crm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", metavar="FILE", help="also draw the run; needs Matplotlib")
picture = parser.parse_args().plot

device = crm.Device.line(20, gate_error=0.003, readout_error=0.01)
target = crm.states.ghz(20)
print(crm.plan(target, infidelity=0.05, device=device), end="\n\n")
experiment = crm.design(target, infidelity=0.05, device=device, seed=1)

lab = target.with_noise(crm.noise.LocalDepolarizing(0.0025))
result = crm.estimate_fidelity(experiment.simulate(lab, seed=2), target)
certificate = result.certify(max_infidelity=0.07)
print(certificate)

truth = crm.infidelity(lab, target)
print(f"\nraw         {result.raw.infidelity:.4f}")
print(f"calibrated  {result.infidelity:.4f} ± {result.stderr:.4f}")
print(f"true        {truth:.4f}")

if picture:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = crm.plot.convergence(result, ax=figure.subplots())
    axes.axhline(truth, color="black", linestyle="--", linewidth=1, label="true")
    axes.set(yscale="linear", ylim=(0, 0.4), xlim=(100, None), xlabel="settings")
    axes.set_title("GHZ on 20 qubits with 1 % readout errors, and 99 % intervals")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False)
    figure.savefig(picture, dpi=120)
    print(f"\nDrew {picture}.")
raise SystemExit(not certificate.passed)
