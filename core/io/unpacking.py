"""From what the user names to plain files: through patterns, folders and any common packing."""

from __future__ import annotations

import bz2
import glob
import gzip
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .content import PACKINGS, Content, content_of

MAX_NESTING = 3  # a download of zipped tiles, or a .tar.gz, has two
_OPENERS: dict[Content, Any] = {Content.GZIP: gzip.open, Content.BZIP2: bz2.open, Content.XZ: lzma.open}
_DAMAGE = (
    EOFError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
# These have the signature of the file that they go with.
_SIDECARS = (".ovr", ".msk", ".shx", ".sbn", ".sbx", ".aux", ".rrd", ".xsd", ".gfs")


class Found(NamedTuple):
    path: Path  # unpacked
    content: Content
    origin: Path  # the user's file that it is, or came out of
    is_named: bool  # by the user, rather than one of the files in a folder or an archive


def matches(name: str | Path) -> list[Path]:
    """The file, or else those that it matches as a pattern: Windows's shell leaves that to us."""
    return [Path(name)] if Path(name).exists() else sorted(map(Path, glob.glob(str(name), recursive=True)))  # noqa: PTH207


@contextmanager
def unpacked(name: str | Path) -> Iterator[list[Found]]:
    """Packed files are copied to a temporary folder, which lasts as long as the block. Raises `OSError`."""
    if not (paths := matches(name)):
        raise FileNotFoundError("there is no such file")
    with tempfile.TemporaryDirectory(prefix="footprint-aligner-") as scratch:
        named = [each for each in paths if len(paths) == 1 or not _is_litter(each)]
        yield [found for each in named for found in _found(each, each.absolute(), True, Path(scratch), 0)]


def _found(path: Path, origin: Path, is_named: bool, scratch: Path, depth: int) -> Iterator[Found]:
    content = content_of(path)
    if content is Content.FOLDER:
        for each in sorted(path.iterdir()):
            if not _is_litter(each) and (each.is_file() or (each.is_dir() and not each.is_symlink())):
                yield from _found(each, origin if depth else each.absolute(), False, scratch, depth)
    elif content in PACKINGS and depth < MAX_NESTING:
        inner = _unpack(path, content, Path(tempfile.mkdtemp(dir=scratch)))
        yield from _found(inner, origin, is_named, scratch, depth + 1)
    else:
        yield Found(path, content, origin, is_named)


def _is_litter(path: Path) -> bool:
    return path.name.startswith((".", "__MACOSX")) or path.suffix.lower() in _SIDECARS


def _unpack(path: Path, content: Content, folder: Path) -> Path:
    """Returns the one file that was compressed, or the folder of an archive's files."""
    try:
        if content in _OPENERS:
            with _OPENERS[content](path) as source:
                return _copy(source, folder, path.stem if path.suffix else path.name)
        if content is Content.ZIP:
            with zipfile.ZipFile(path) as archive:
                for entry in (each for each in archive.infolist() if not each.is_dir()):
                    with archive.open(entry) as source:
                        _copy(source, folder, entry.filename)
        else:
            with tarfile.open(path) as tar:
                for member in (each for each in tar if each.isfile()):
                    _copy(tar.extractfile(member), folder, member.name)
    except _DAMAGE as error:
        raise OSError(f"as {content.value} it cannot be unpacked ({error})") from error
    return folder


def _copy(source: IO[bytes] | Any, folder: Path, name: str) -> Path:
    """No name leads out of the folder."""
    parts = PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts
    target = folder.joinpath(*(each for each in parts if each.strip("/.")))
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        shutil.copyfileobj(source, file)
    return target
