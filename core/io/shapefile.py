"""What GDAL does not check or know of a Shapefile: whether it is whole, and its text's encoding."""

from __future__ import annotations

import struct
from pathlib import Path

HEADER_BYTES = 100
DBF_HEADER_BYTES = 32
DBF_CODE_PAGE_BYTE = 29
DBF_UNSPECIFIC_CODE_PAGES = (0, 0x57)  # none, and "whatever the writer's system used"


def check_whole(path: Path) -> None:
    """Each part's header gives its length. Raises `OSError` if a part is shorter."""
    for suffix in (".shp", ".shx", ".dbf"):
        if part := _part(path, suffix):
            with part.open("rb") as file:
                head = file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0")
            if suffix == ".dbf":
                count, start, size = struct.unpack_from("<IHH", head, 4)
                length = max(start + count * size, DBF_HEADER_BYTES)
            else:
                length = max(2 * struct.unpack_from(">I", head, 24)[0], HEADER_BYTES)
            if part.stat().st_size < length:
                raise OSError(f"{part.name} is cut short")


def encoding_of(path: Path) -> str | None:
    """None where the file says, and GDAL follows. Raises `UnicodeError` where nobody can know."""
    attributes = _part(path, ".dbf")
    if attributes is None or _part(path, ".cpg"):
        return None
    content = attributes.read_bytes()
    if content[DBF_CODE_PAGE_BYTE] not in DBF_UNSPECIFIC_CODE_PAGES:
        return None
    try:
        content[int.from_bytes(content[8:10], "little") :].decode()
    except UnicodeError:
        if content[DBF_CODE_PAGE_BYTE]:
            return None
        raise
    return "utf-8"


def _part(path: Path, suffix: str) -> Path | None:
    return next(
        (each for name in (suffix, suffix.upper()) if (each := path.with_suffix(name)).is_file()), None
    )
