"""Certify a simulated 100-qubit state with ten T states, from the plan to the certificate."""

import crmcore as crm

target = crm.states.magic(100, 10)
plan = crm.plan(target, infidelity=0.05, assume="pauli")
print(plan, end="\n\n")
settings = crm.sample_settings(100, plan.circuits, seed=1)

lab = target.with_noise(crm.noise.LocalDepolarizing(5e-4))
records = crm.simulate(lab, settings, plan.shots, seed=2)

result = crm.estimate_fidelity(records, target)
certificate = result.certify(max_infidelity=0.06, delta=0.01, assume="pauli")
print(certificate)
print(f"\nThe simulated state's true infidelity is {crm.infidelity(lab, target):.4g}.")
raise SystemExit(not certificate.passed)
