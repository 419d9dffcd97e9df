"""The cues that a scene's rasters give."""

from __future__ import annotations

from ..rasters.image import Image
from ..rasters.surface import Surface
from .cues import CueSource
from .height import HeightSource
from .photo import PhotoSource


def cue_sources(dsm: Surface | None, image: Image | None) -> list[CueSource]:
    """The leading one first."""
    return [*([HeightSource.of(dsm, image)] if dsm else []), *([PhotoSource.of(image)] if image else [])]
