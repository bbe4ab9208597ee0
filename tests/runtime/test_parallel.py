"""Threads, processes and executors never change a bit of a result."""

import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import crmcore as crm
from crmcore._variance import sums

TARGET = crm.states.magic(70, 6)
RECORDS = crm.simulate(
    TARGET.with_noise(crm.noise.LocalDepolarizing(1e-3)),
    crm.sample_settings(70, 1600, seed=1),
    30,
    seed=2,
)
VECTOR = crm.states.haar(10, seed=1)


def results(**options):
    rotated = VECTOR.with_noise(crm.noise.collective_rotation(0.1))
    shadows = crm.simulate(
        TARGET, crm.sample_settings(70, 300, ensemble="pauli", seed=1), 2, seed=2, **options
    )
    return (
        crm.estimate_fidelity(RECORDS, TARGET, **options).per_circuit.tobytes(),
        crm.estimate(iter(shadows), {"Z0*Z1": 1, "X69": 2}, **options).per_circuit.tobytes(),
        crm.sre(VECTOR, **options),
        crm.variance(VECTOR, rotated, prior=VECTOR, **options),
    )


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr(sums, "_SLICE_ENTRIES", 1 << 19)


def test_thread_counts():
    assert results(threads=1) == results(threads=2) == results(threads=5)


def test_threads_inside_one_circuit_and_one_table():
    state, small = crm.states.haar(18, seed=1), crm.states.haar(8, seed=1)
    found = set()
    for threads in (1, 3):
        records = crm.simulate(
            state, crm.sample_settings(18, 1, seed=1), 200_000, seed=2, threads=threads
        )
        found.add(
            (
                crm.estimate_fidelity(records, state, threads=threads).value,
                crm.variance(small, small, ensemble="pauli", threads=threads),
            )
        )
    assert len(found) == 1


def test_calls_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: results(threads=2), range(4))) == {results()}


def test_work_in_flight_is_bounded(monkeypatch):
    monkeypatch.setenv("CRMCORE_IN_FLIGHT", "3")
    waiting, most = set(), []

    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            collect = future.result
            future.result = lambda: waiting.remove(future) or collect()
            waiting.add(future)
            most.append(len(waiting))
            return future

    with Counting(2) as pool:
        assert results(executor=pool) == results()
    assert max(most) == 3


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
)
def test_process_pools(method):
    expected = results(threads=2)  # A fork then follows threaded work, and starts threads itself.
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert results(executor=pool, threads=2) == expected


@pytest.mark.heavy
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    records = crm.simulate(
        TARGET.with_noise(crm.noise.Depolarizing(0.1)),
        crm.sample_settings(70, 30_000, seed=1),
        30,
        seed=2,
    )
    expected = crm.estimate_fidelity(records, TARGET).per_circuit.tobytes()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        pids, executor, submitted = (
            set(client.run(os.getpid).values()),
            client.get_executor(pure=False),
            [],
        )

        class Saboteur:
            def submit(self, *arguments):
                submitted.append(executor.submit(*arguments))
                if len(submitted) == 40:
                    assert submitted[0].done() and not submitted[-1].done()
                    os.kill(min(pids), signal.SIGKILL)
                return submitted[-1]

        assert (
            crm.estimate_fidelity(records, TARGET, executor=Saboteur()).per_circuit.tobytes()
            == expected
        )
        assert min(pids) not in client.run(os.getpid).values()
        assert crm.sre(VECTOR, executor=executor) == crm.sre(VECTOR)


def test_progress_goes_to_standard_error(capsys):
    def slowly():
        for record in RECORDS[:2]:
            time.sleep(0.3)
            yield record

    crm.estimate_fidelity(slowly(), TARGET, progress=True)
    assert "2 circuits" in capsys.readouterr().err


def test_a_certificate_outlives_the_executor_of_its_simulation():
    settings = crm.sample_settings(70, 20, seed=1)
    with ThreadPoolExecutor(2) as pool:
        records = crm.simulate(TARGET, settings, 5, seed=2, executor=pool)
        result = crm.estimate_fidelity(records, TARGET)
    local = crm.estimate_fidelity(crm.simulate(TARGET, settings, 5, seed=2), TARGET)
    assert result.certify() == local.certify()
