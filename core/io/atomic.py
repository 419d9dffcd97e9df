"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import sqlite3
import tempfile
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


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft path. If the block succeeds, the draft and any files beside it take `path`'s place."""
    try:
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            yield draft
            stale = [path.with_name(path.name + ending) for ending in _SQLITE_SIDECARS]
            if path.suffix.lower() == ".shp":
                stale += [path.with_suffix(suffix) for suffix in _SHAPEFILE_SIDECARS]
            for sidecar in stale:
                sidecar.unlink(missing_ok=True)
            for part in sorted(Path(folder).iterdir(), key=lambda part: part == draft):
                target = path.with_name(part.name)
                if (
                    target.is_dir() and part.is_dir()
                ):  # of an earlier output: keep whatever else was put there
                    for earlier in (*target.glob("building-*"), *target.glob("view-*")):
                        earlier.unlink()
                    for file in list(part.iterdir()):
                        file.replace(target / file.name)
                else:
                    part.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise UnwritableFile(path, getattr(error, "strerror", None) or error) from error
