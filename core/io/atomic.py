"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import OutputIsInput, UnwritableFile

# Left beside a new file, these would be read as parts of it.
_SQLITE_SIDECARS = ("-wal", "-shm", "-journal")
_SHAPEFILE_SIDECARS = (".qix", ".sbn", ".sbx", ".qpj")
_OWN_FOLDERS = (".textures", ".heights")


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    """Fail now rather than after the work."""
    if path.is_dir() and path.suffix not in _OWN_FOLDERS:
        raise UnwritableFile(path, "it is a folder")
    if not path.parent.is_dir():
        raise UnwritableFile(path, f"the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UnwritableFile(path, "it is read-only")
    if path.exists() and any(Path(each).exists() and path.samefile(each) for each in inputs if each):
        raise OutputIsInput(path)


class Draft:
    """An output that is written beside its place, and takes that place only once it is published.

    As a context, it is discarded if the block fails. Otherwise that happens when it is forgotten.
    """

    def __init__(self, destination: Path) -> None:
        self.destination = destination
        with _errors_named(destination):
            self._folder = Path(tempfile.mkdtemp(prefix=".draft-", dir=destination.parent))
        self.path = self._folder / destination.name
        self.discard = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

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
            for sidecar in stale:
                sidecar.unlink(missing_ok=True)
            for part in sorted(self._folder.iterdir(), key=lambda part: part == self.path):
                _replace(path if part == self.path else path.with_name(part.name), part)
        self.discard()


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft path. If the block succeeds, the draft and any files beside it take `path`'s place."""
    with Draft(path) as draft, _errors_named(path):
        yield draft.path
    draft.publish()


def _replace(target: Path, part: Path) -> None:
    """A folder of an earlier output keeps whatever else was put there."""
    if not (target.is_dir() and part.is_dir()):
        part.replace(target)
        return
    for earlier in (*target.glob("building-*"), *target.glob("view-*")):
        earlier.unlink()
    for file in list(part.iterdir()):
        file.replace(target / file.name)


@contextmanager
def _errors_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise UnwritableFile(path, getattr(error, "strerror", None) or error) from error
