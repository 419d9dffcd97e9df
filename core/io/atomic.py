"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import OutputInUse, OutputIsInput, UnwritableFile

# Left beside a new file, these would be read as parts of it.
_SQLITE_SIDECARS = ("-wal", "-shm", "-journal")
_SHAPEFILE_SIDECARS = (".qix", ".sbn", ".sbx", ".qpj")
_SHAPEFILE_PARTS = (".shx", ".dbf")
_OWN_FOLDERS = (".textures", ".heights")
_PREFIX = ".draft-"
_LOCK = ".lock"  # in a draft's folder, and held for as long as its program lives
LOCKING_S = 5  # a draft that is younger may not have its lock yet
UNLOCKED_S = 86_400  # the first releases took no lock


def check_destination(path: Path, inputs: Iterable[str], is_released: bool = False) -> None:
    """Fail now rather than after the work. `is_released`: the caller will close it in time."""
    if path.is_dir() and path.suffix not in _OWN_FOLDERS:
        raise UnwritableFile(path, "it is a folder")
    if not path.parent.is_dir():
        raise UnwritableFile(path, f"the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UnwritableFile(path, "it is read-only")
    if path.exists() and any(Path(each).exists() and path.samefile(each) for each in inputs if each):
        raise OutputIsInput(path)
    if not is_released and is_in_use(path):
        raise OutputInUse(path)


class Draft:
    """An output that is written beside its place, and takes that place only once it is published.

    As a context, it is discarded if the block fails. Otherwise that happens when it is forgotten, or with
    the next draft in that folder if its program was killed.
    """

    def __init__(self, destination: Path) -> None:
        self.destination = destination
        with _errors_named(destination):
            _clear_abandoned(destination.parent)
            self._folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=destination.parent))
        self.path = self._folder / destination.name
        self.discard = weakref.finalize(self, _remove, self._folder, _locked(self._folder))

    def __enter__(self) -> Draft:
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        if failure:
            self.discard()

    def publish(self) -> None:
        """With any files beside it, which go first."""
        path = self.destination
        stale = [path.with_name(path.name + ending) for ending in _SQLITE_SIDECARS]
        if path.suffix.lower() == ".shp":
            stale += [path.with_suffix(suffix) for suffix in _SHAPEFILE_SIDECARS]
        with self, _errors_named(path):
            parts = [each for each in self._folder.iterdir() if each.name != _LOCK]
            for part in parts:
                _check_stored(part)
            if is_in_use(path):
                raise OutputInUse(path)
            for sidecar in stale:
                sidecar.unlink(missing_ok=True)
            for part in sorted(parts, key=lambda part: part == self.path):
                _replace(path if part == self.path else path.with_name(part.name), part)
        self.discard()


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft path. If the block succeeds, the draft and any files beside it take `path`'s place."""
    with Draft(path) as draft, _errors_named(path):
        yield draft.path
    draft.publish()


def is_in_use(path: Path) -> bool:
    """Windows neither replaces nor renames an open file, so a rename to its own name finds that out."""
    others = [path.with_suffix(each) for each in _SHAPEFILE_PARTS] if path.suffix.lower() == ".shp" else []
    for part in filter(Path.is_file, [path, *others]):
        try:
            part.rename(part)
        except PermissionError:
            return True
    return False


def _check_stored(part: Path) -> None:
    """A full disk or a network share may fail only when the file is flushed."""
    for file in part.iterdir() if part.is_dir() else [part]:
        if not file.stat().st_size:
            raise OSError(f"{file.name} came out empty")
    if part.is_file():
        with part.open("r+b") as opened:
            os.fsync(opened.fileno())


def _replace(target: Path, part: Path) -> None:
    """A folder of an earlier output keeps whatever else was put there."""
    if not (target.is_dir() and part.is_dir()):
        part.replace(target)
        return
    for earlier in (*target.glob("building-*"), *target.glob("view-*")):
        earlier.unlink()
    for file in list(part.iterdir()):
        file.replace(target / file.name)


def _locked(folder: Path) -> sqlite3.Connection | None:
    """SQLite's lock, which works alike on every system. None if it is taken, or cannot be had here."""
    with suppress(sqlite3.Error), ExitStack() as on_failure:
        lock = sqlite3.connect(folder / _LOCK, timeout=0, check_same_thread=False)
        on_failure.callback(lock.close)
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        on_failure.pop_all()
        return lock
    return None


def _remove(folder: Path, lock: sqlite3.Connection | None) -> None:
    if lock is not None:
        lock.close()
    shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(_PREFIX + "?" * 8):
        with suppress(OSError):  # its own program has just removed it
            age_s = time.time() - folder.stat().st_mtime
            is_due = age_s > (LOCKING_S if (folder / _LOCK).exists() else UNLOCKED_S)
            if is_due and not folder.is_symlink() and (lock := _locked(folder)):
                _remove(folder, lock)


@contextmanager
def _errors_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise UnwritableFile(path, getattr(error, "strerror", None) or error) from error
