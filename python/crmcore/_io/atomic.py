"""Writes that either finish or leave no trace, and that overwrite nothing unasked.

Overwriting follows symbolic links, and keeps permissions and, where it may, the owner.
"""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def _taken(path: Path) -> FileExistsError:
    return FileExistsError(f"{path} exists; pass overwrite=True (or --overwrite) to replace it")


def check_free(path: Path, overwrite: bool) -> Path:
    """The file that a write to `path` would make or replace, after following symbolic links."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder")
    if not overwrite and os.path.lexists(path):
        raise _taken(path)
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is not a regular file")
    real = _followed(path)
    if not real.parent.is_dir():
        raise FileNotFoundError(f"the folder {real.parent} does not exist")
    return real


def _followed(path: Path) -> Path:
    if path.is_symlink() and (path := Path(os.path.realpath(path))).is_symlink():
        raise OSError(f"{path} is a loop of symbolic links")
    return path


def _beside(path: Path) -> Path:
    return path.absolute().parent / f".crmcore-{secrets.token_hex(8)}.tmp"


def _inherit(old: Path, new: Path) -> None:
    """Give `new`, and all that it holds, the owner and permissions of what it replaces."""
    if not old.exists():
        return
    for entry in new.iterdir() if new.is_dir() else ():
        _inherit(old / entry.name, entry)
    before = old.stat()
    for owner in (-1, before.st_uid) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):  # Only root may give a file to another user.
            os.chown(new, owner, before.st_gid)
    with contextlib.suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(old, new)  # Unlike copymode, this keeps access control lists.
        os.utime(new)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def new_file(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    path = check_free(Path(path), overwrite)
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
            _inherit(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            try:
                os.link(draft, path)  # Unlike a rename, this fails if another writer was first.
                return
            except OSError:  # That, or a file system without hard links.
                check_free(path, overwrite)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """Each in turn, or after a failure none."""
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            os.replace(source, destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                os.replace(destination, source)
        raise


def _check_entry(path: Path, new: Path, overwrite: bool) -> Path:
    if not new.is_dir():
        return check_free(path, overwrite)
    if path.exists() and not path.is_dir():
        raise NotADirectoryError(f"{path} is not a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"{path} is read-only")
    return _followed(path)


@contextlib.contextmanager
def new_entries(folder: Path, names: tuple[str, ...], overwrite: bool) -> Iterator[Path]:
    """Yields a draft folder, whose entries then move into `folder` in the order of `names`.

    Whatever else `folder` holds is left alone.
    """
    for name in reversed(names):
        if not overwrite and os.path.lexists(folder / name):
            raise _taken(folder / name)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    draft = _beside(folder / names[0])
    arrivals: list[tuple[Path, Path]] = []
    try:
        draft.mkdir()
        yield draft
        for name in names:  # A link may lead to another file system, which no rename reaches.
            path = _check_entry(folder / name, draft / name, overwrite)
            arrivals.append((staged := _beside(path), path))
            shutil.move(draft / name, staged)
            _inherit(path, staged)
        # The last name goes out first and comes in last, so it never stands beside stale entries.
        departures = [(path, _beside(path)) for _, path in reversed(arrivals) if path.exists()]
        _rename_all(departures + arrivals)
        for _, old in departures:
            _remove(old)
    finally:
        for leftover in (draft, *(staged for staged, _ in arrivals)):
            _remove(leftover)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
