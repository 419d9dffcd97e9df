"""Finding and opening the picture that belongs to a camera."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import MissingLibrary, UnreadableFile, WrongImageSize
from .camera import Camera

SUFFIXES = (".jpeg", ".jpg", ".tiff", ".tif", ".png")  # of two files for one camera, the later is taken


def pictures_in(folder: Path, cameras: Sequence[Camera]) -> dict[Camera, Path]:
    """A picture has its camera's name, with any of the endings in place of its own or after it."""
    files = [each for each in folder.rglob("*") if each.suffix.lower() in SUFFIXES]
    files.sort(key=lambda each: SUFFIXES.index(each.suffix.lower()))
    by_name = {_bare(each.relative_to(folder).as_posix()): each for each in files}
    return {each: by_name[name] for each in cameras if (name := _bare(each.name)) in by_name}


def _bare(name: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    return _bare(str(path.with_suffix(""))) if path.suffix.lower() in SUFFIXES else str(path)


def check_sizes(pictures: dict[Camera, Path]) -> None:
    for camera, path in pictures.items():
        with opened(path) as picture:
            if picture.size != (size := (camera.lens.width, camera.lens.height)):
                raise WrongImageSize(path, picture.size, size)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        from PIL import Image
    except ImportError as error:
        raise MissingLibrary("pillow") from error
    try:
        with Image.open(path) as picture:
            yield picture
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise UnreadableFile(path, "a picture", error) from error
