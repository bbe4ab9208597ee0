"""Overwriting keeps permissions and links, and a failure keeps what was there."""

import errno
import itertools
import os
import stat
import sys
import tempfile
from pathlib import Path

import pytest

import crmcore as crm

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")

TARGET = crm.states.ghz(2)


def experiment(circuits):
    return crm.Experiment(TARGET, crm.sample_settings(2, circuits, seed=circuits), 3)


def write_counts(path, circuits, **options):
    records = crm.simulate(TARGET, experiment(circuits).settings, 3, seed=1)
    crm.write_counts(path, records, endian="big", **options)


WRITERS = {
    "data.crm": lambda path, size, **options: crm.save(path, experiment(size), **options),
    "counts.json": write_counts,
    "run": lambda path, size, **options: crm.write_run(path, experiment(size), **options),
}


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def ownership(path):
    return path.stat().st_mode, path.stat().st_uid, path.stat().st_gid


@pytest.mark.parametrize("name", WRITERS)
def test_permissions_and_owners_stay(tmp_path, name):
    WRITERS[name](tmp_path / name, 2)
    for path in tmp_path.rglob("*"):
        path.chmod(0o710 if path.is_dir() else 0o604)
        os.utime(path, (0, 0))
        if os.geteuid() == 0:
            os.chown(path, 1234, 5678)
    before = {path: ownership(path) for path in tmp_path.rglob("*")}
    WRITERS[name](tmp_path / name, 3, overwrite=True)
    assert {path: ownership(path) for path in before} == before
    assert all(path.stat().st_mtime > 0 for path in before)


@pytest.mark.parametrize("linked", [*WRITERS, "run/circuits", "run/experiment.crm"])
def test_a_link_is_followed(tmp_path, monkeypatch, linked):
    name, plain, here, there = linked.split("/")[0], *(tmp_path / part for part in "abc")
    for folder, size in ((plain, 3), (here, 2)):
        folder.mkdir()
        WRITERS[name](folder / name, size)
    (here / linked).rename(there)
    (here / linked).symlink_to(os.path.relpath(there, (here / linked).parent))

    def another_file_system(*_):
        raise OSError(errno.EXDEV, "no rename reaches there")

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", another_file_system)
        WRITERS[name](here / name, 3, overwrite=True)
    (here / linked).readlink()
    (here / linked).unlink()
    there.rename(here / linked)
    assert contents(here) == contents(plain)
    assert sorted(tmp_path.iterdir()) == [plain, here]


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("is_late", [False, True], ids=["before a rename", "after a rename"])
def test_a_failure_at_any_step_keeps_the_old_run(tmp_path, monkeypatch, error, is_late):
    crm.write_run(tmp_path, experiment(2))
    before, replace = contents(tmp_path), os.replace

    def fail_once(source, destination):
        fails = next(calls) == step
        if is_late or not fails:
            replace(source, destination)
        if fails:
            raise error

    monkeypatch.setattr(os, "replace", fail_once)
    for step in range(4):  # noqa: B007  Two entries go out, and two come in.
        calls = itertools.count()
        with pytest.raises(error):
            crm.write_run(tmp_path, experiment(3), overwrite=True)
        assert contents(tmp_path) == before


@pytest.mark.skipif(not hasattr(os, "setresuid"), reason="must be able to stop being root")
def test_read_only_circuits_keep_the_old_run():
    with tempfile.TemporaryDirectory() as name:
        folder, user = Path(name), os.getuid()
        crm.write_run(folder, experiment(2))
        before = contents(folder)
        folder.chmod(0o777)
        (folder / "circuits").chmod(0o555)
        os.setresuid(user or 65534, user or 65534, user)  # Root ignores permissions.
        try:
            with pytest.raises(PermissionError, match="circuits is read-only"):
                crm.write_run(folder, experiment(3), overwrite=True)
        finally:
            os.setresuid(user, user, user)
        assert contents(folder) == before


def test_what_is_no_plain_file_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    for name, cause in (("pipe", "not a regular file"), ("loop", "loop of symbolic links")):
        with pytest.raises(OSError, match=cause):
            crm.save(tmp_path / name, TARGET, overwrite=True)
    assert stat.S_ISFIFO((tmp_path / "pipe").stat().st_mode) and (tmp_path / "loop").is_symlink()


@pytest.mark.parametrize("own", ["circuits", "experiment.crm/notes"])
def test_a_run_replaces_no_file_by_a_folder_or_the_reverse(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(OSError, match="a folder"):
        crm.write_run(tmp_path, experiment(2), overwrite=True)
    assert contents(tmp_path) == before
