import sys
from pathlib import Path

import numpy as np
import pytest
from support import run_python

import crmcore as crm
from crmcore._support import limits


def one_setting(n, ensemble="clifford"):
    return crm.sample_settings(n, 1, ensemble=ensemble, seed=1)[0]


def zero_record(n):
    return [crm.Record(one_setting(n), np.zeros((1, n)))]


@pytest.mark.parametrize(
    "call",
    [
        lambda: crm.states.ghz(10**9),
        lambda: crm.sample_settings(10**9, 1),
        lambda: crm.random_clifford(10**6),
        lambda: crm.states.haar(40),
        lambda: crm.states.tfim_ground(40, 1),
        lambda: crm.states.ghz(60).to_vector(endian="big"),
        lambda: crm.states.w(60).to_vector(endian="big"),
        lambda: crm.states.ghz(20).to_density_matrix(endian="big"),
        lambda: crm.estimate_fidelity(zero_record(60), crm.states.magic(60, 57)),
        lambda: crm.simulate(crm.states.magic_cluster(60), [one_setting(60)], 1),
        lambda: crm.simulate(crm.states.ghz(60), [one_setting(60)], 10**15),
        lambda: crm.probabilities(crm.states.w(60), one_setting(60), np.zeros(60)),
        lambda: crm.sample_settings(11, 1, ensemble="haar"),
        lambda: crm.pauli_spectrum(crm.states.ghz(15)),
        lambda: crm.noise.random_pauli_channel(20, 0.1),
        lambda: crm.noise.PauliChannel({"X99999999999": 0.1}),
        lambda: crm.State.from_mps([np.ones((1, 2, 2000)), np.ones((2000, 2, 1))]),
        lambda: crm.State.from_vector(np.broadcast_to(0.0, 2**40), endian="big"),
        lambda: one_setting(20).to_unitary(endian="big"),
    ],
)
def test_jobs_past_a_limit_are_refused(call):
    with pytest.raises(crm.TooLargeError, match=r"limit|needs"):
        call()


def test_the_docs_state_each_limit():
    text = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    values = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert [value for value in values if f"| {value:,} " not in text] == []


def test_a_cap_from_the_environment(monkeypatch):
    monkeypatch.setenv("CRMCORE_MAX_MEMORY", "1e8")
    with pytest.raises(crm.TooLargeError, match=r"0\.1 GB are free"):
        crm.estimate_fidelity(zero_record(45), crm.states.magic_cluster(45))


@pytest.mark.heavy
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_refusals_come_before_allocation_under_a_memory_cap():
    code = """
import resource, crmcore as crm
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
for call in (
    lambda: crm.simulate(crm.states.magic_cluster(50), crm.sample_settings(50, 1), 1),
    lambda: crm.states.haar(27),
    lambda: crm.states.ghz(30000),
    lambda: crm.variance(crm.states.haar(13), crm.states.haar(13), ensemble="pauli"),
):
    try:
        call()
    except crm.TooLargeError as error:
        print("GB are free" in str(error))
"""
    done = run_python(code)
    assert done.stdout.split() == ["True"] * 4, done.stderr
