"""The limits of a container, read from a made-up /proc and /sys."""

import os
import sys

import pytest

import crmcore as crm
from crmcore._support import machine, runtime

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")


def lay_out(root, files):
    for name, content in {"proc/meminfo": "MemAvailable: 9000000 kB", **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(os.fsencode(content))


@pytest.mark.parametrize(
    ("groups", "folder", "limit", "usage", "prefix"),
    [
        ("0::/job/step", "job", "max", "current", ""),
        ("0::/j\udcf6b:1/step\n", "j\udcf6b:1", "max", "current", ""),
        ("3:cpu:/\n4:memory:/docker/a", "memory", "limit_in_bytes", "usage_in_bytes", "total_"),
    ],
)
def test_a_containers_limit_counts_and_its_cached_files_do_not(
    tmp_path, groups, folder, limit, usage, prefix
):
    memory = f"sys/fs/cgroup/{folder}/memory"
    kinds = {"active_anon": 5, "inactive_file": 200000, "active_file": 40000, "shmem": 7}
    files = {
        "proc/self/cgroup": groups,
        f"{memory}.{limit}": "1000000\n",
        f"{memory}.{usage}": "700000\n",
        f"{memory}.stat": "".join(f"{prefix}{kind} {size}\n" for kind, size in kinds.items()),
    }
    lay_out(tmp_path, files)
    assert machine.free_memory(tmp_path) == 540000


def test_a_process_name_may_be_cut_inside_a_letter(tmp_path, monkeypatch):
    lay_out(
        tmp_path, {"proc/self/status": "Name:\tmessung-gr\udcc3\nVmSize:\t 3 kB\nVmData:\t 2 kB"}
    )
    monkeypatch.setattr("resource.getrlimit", lambda _: (10000, 10000))
    assert machine.free_memory(tmp_path) == 10000 - 3 * 1024


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000\n"}, 16),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000\n", "a/cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 16),
        ("2:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "50\n"}, 16),
        ("2:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "200\n", "cpu/cpu.cfs_period_us": "50\n"}, 4),
    ],
)
def test_a_quota_limits_the_threads(tmp_path, monkeypatch, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    lay_out(tmp_path, {"proc/self/cgroup": groups, **files})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    monkeypatch.setattr(runtime, "usable_processors", lambda: machine.usable_processors(tmp_path))
    monkeypatch.delenv("CRMCORE_THREADS", raising=False)
    assert crm.build_info()["threads"] == expected
