"""The CRS that a .prj file gives the file beside it."""

from __future__ import annotations

from pathlib import Path

from ..data.crs import checked_crs
from ..text import read_text


def crs_beside(path: Path) -> str:
    """Nothing if there is none."""
    found = (each for suffix in (".prj", ".PRJ") if (each := path.with_suffix(suffix)).is_file())
    prj = next(found, None)
    return checked_crs(read_text(prj, "latin-1").strip()) if prj else ""
