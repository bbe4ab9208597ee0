"""Ctrl-C. Each call here would outlast the test; the benchmarks measure how soon it stops."""

import signal
import threading

import pytest
from support import run_python

import crmcore as crm

pytestmark = pytest.mark.heavy


@pytest.fixture(autouse=True)
def default_handler():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread sees signals")
    # A shell starts background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def interrupt(call):
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        call()


@pytest.mark.parametrize("threads", [1, 2])
def test_one_long_native_call(threads):
    vectors = crm.states.haar(20, seed=1).to_vector(endian="big")[None]
    arguments = vectors, [[(0, 0, 1)]], [(0, 0, 0, 0)], 0, 2**20, threads
    interrupt(lambda: crm._core.monomial_sums(*arguments))
    assert crm.sre(crm.states.ghz(3)) == 0


@pytest.mark.parametrize("device", [None, crm.Device.line(2000)], ids=["all-to-all", "line"])
def test_compiling_one_large_setting(device):
    interrupt(lambda: crm.sample_settings(2000, 1, seed=1)[0].compile(device))


@pytest.mark.slow
@pytest.mark.parametrize(("handler", "status"), [("raise", -signal.SIGINT), ("pass", 0)])
def test_the_interpreter_exits_cleanly_after_ctrl_c(handler, status):
    done = run_python(f"""
import signal, threading, numpy as np, crmcore as crm
signal.signal(signal.SIGINT, signal.default_int_handler)
noise = np.random.default_rng(1).normal(size=(1024, 1024))
rho = noise @ noise.T / (noise**2).sum()
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
try:
    while True:
        crm.State.from_density_matrix(rho, endian="big")
except KeyboardInterrupt:
    {handler}
""")
    assert done.returncode == status, done.stderr


def test_a_cached_form_may_wait_for_the_same_form_of_another_state():
    rotated = crm.states.magic(14, 3).with_noise(crm.noise.collective_rotation(0.1))
    assert rotated.core_qubits == 14
