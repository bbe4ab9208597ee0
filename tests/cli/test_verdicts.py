"""A failed check shows in the exit status and in the JSON."""

import json

import numpy as np

import crmcore as crm

DESIGN = "design --target ghz:8 --infidelity 0.01 --seed 1 --circuits 120 --format stim --out run"


def test_a_failed_check_and_drift(crmcore):
    crmcore(DESIGN)
    experiment = crm.load("run")
    target, settings = experiment.target, experiment.settings
    dead = crm.simulate(target.with_noise(crm.noise.Depolarizing(1)), settings[116:], 500, seed=1)
    crm.save("counts.crm", crm.simulate(target, settings[:116], 500, seed=1) + dead)
    for threshold in ("", "--max-infidelity 1"):
        fields = json.loads(crmcore(f"estimate run counts.crm --json {threshold}", status=1).out)
        assert fields["passed"] is False and "Suspect" in fields["failed_checks"][0]
        assert fields["suspect_circuits"] and min(fields["suspect_circuits"]) >= 116
    for drift, stated in (("30", 30), ("inf", None)):
        fields = json.loads(crmcore(f"estimate run counts.crm --json --drift {drift}").out)
        assert (fields["drift"], fields["failed_checks"]) == (stated, [])
        assert fields["interval"][1] > 4 / 120
    assert "drift must be" in crmcore("estimate run counts.crm --drift 0.5", status=2).err


def test_data_that_no_interval_fits_give_json(crmcore):
    crmcore(DESIGN.replace("ghz:8", "magic:6,6"))
    experiment = crm.load("run")
    likeliest = [
        crm.Record(r.setting, r.outcomes[[np.argmax(r.counts)]], [10**6])
        for r in crm.simulate(experiment.target, experiment.settings, 10**4, seed=1)
    ]
    crm.save("counts.crm", likeliest)
    fields = json.loads(crmcore("estimate run counts.crm --assume pauli --json", status=1).out)
    assert fields["passed"] is False and "contradict" in fields["failed_checks"][0]
