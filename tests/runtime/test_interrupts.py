"""Ctrl-C. Each call here would outlast the test; the benchmarks measure how soon it stops."""

import _thread
import signal
import threading

import numpy as np
import pytest
from support import run_python

import crmcore as crm
from crmcore._support.interrupts import interruptibly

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


def workers_end():
    workers = [thread for thread in threading.enumerate() if thread.name == "crmcore"]
    for thread in workers:
        thread.join(60)
    return not any(thread.is_alive() for thread in workers)


@pytest.mark.parametrize("aside", [False, True])
@pytest.mark.parametrize("threads", [1, 2])
def test_one_long_native_call(threads, aside):
    vectors = crm.states.haar(20, seed=1).to_vector(endian="big")[None]
    arguments = vectors, [[(0, 0, 1)]], [(0, 0, 0, 0)], 0, 2**20, threads
    interrupt(lambda: interruptibly(lambda: crm._core.monomial_sums(*arguments), aside))
    assert workers_end()
    assert crm.sre(crm.states.ghz(3)) == 0


def test_a_call_into_lapack_is_left_behind(monkeypatch):
    release, eigh, later_steps = threading.Event(), np.linalg.eigh, []

    def stuck(matrix):
        release.wait(60)
        later_steps.append(eigh(matrix))

    monkeypatch.setattr(np.linalg, "eigh", stuck)
    interrupt(lambda: crm.State.from_density_matrix(np.eye(512, dtype=complex) / 512, endian="big"))
    release.set()
    assert workers_end() and not later_steps


def test_results_errors_and_numpys_settings_cross_the_thread():
    assert interruptibly(threading.get_ident) != threading.get_ident()
    with pytest.raises(ValueError, match="not normalised"):
        crm.State.from_vector(np.ones(2**20), endian="big")
    with np.errstate(over="ignore"):
        assert interruptibly(np.geterr) == np.geterr()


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


@pytest.mark.parametrize(
    ("owner", "name"), [(_thread, "start_new_thread"), (threading.Thread, "start")]
)
def test_work_is_done_where_the_system_grants_no_thread(owner, name, monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(owner, name, refuse)
    assert crm.fidelity(crm.states.ghz(20), crm.states.zero(20)) == pytest.approx(0.5)
