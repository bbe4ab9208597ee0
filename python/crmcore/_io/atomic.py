"""Writes that either finish or leave no trace, and that overwrite nothing unasked."""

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


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder")
    if not overwrite and os.path.lexists(path):
        raise _taken(path)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist")


def _beside(path: Path) -> Path:
    return path.absolute().parent / f".crmcore-{secrets.token_hex(8)}.tmp"


@contextlib.contextmanager
def new_file(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    path = Path(path)
    check_free(path, overwrite)
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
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
    try:
        draft.mkdir()
        yield draft
        # The last name goes out first and comes in last, so it never stands beside stale entries.
        for name in reversed(names):
            if os.path.lexists(folder / name):
                os.replace(folder / name, draft / f"old-{name}")
        for name in names:
            os.replace(draft / name, folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
