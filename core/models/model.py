"""A finished model, and what a model run is asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ..choices import DEFAULT_LOD, LODS, ROOF_METHODS
from ..data.raster import Window
from ..data.table import Field, Kind
from ..errors import BadSetting
from ..wording import counted, figure
from .solid import Face, Solid

PRISM = "prism"  # the roof type of a building whose roof is not modelled

MODEL_FIELDS = [
    *(Field(name, Kind.REAL) for name in ("ground_z", "height_m", "volume_m3")),
    Field("roof_type", Kind.TEXT),
    *(
        Field(name, Kind.REAL)
        for name in ("rmse_m", "nodata_fraction", "roof_z_p50", "roof_z_p70", "roof_z_p95")
    ),
    Field("lod", Kind.TEXT),
    Field("roof_error_m", Kind.REAL),
    Field("model_doubts", Kind.TEXT),
]


class Doubt(str, Enum):
    GROUND_UNSEEN = "ground_unseen"
    GROUND_UNEVEN = "ground_uneven"
    TERRAIN_DIFFERS = "terrain_differs"
    NOT_STANDING = "not_standing"
    NO_DATA = "no_data"
    TREES = "trees"
    POOR_FIT = "poor_fit"
    TAG_DIFFERS = "tag_differs"
    HEIGHT_FROM_TAGS = "height_from_tags"


DOUBT_WORDS = {
    Doubt.GROUND_UNSEEN: "with no ground in sight",
    Doubt.GROUND_UNEVEN: "on uneven ground",
    Doubt.TERRAIN_DIFFERS: "where the terrain model differs",
    Doubt.NOT_STANDING: "not standing in the DSM",
    Doubt.NO_DATA: "mostly without data",
    Doubt.TREES: "under trees",
    Doubt.POOR_FIT: "with a poor fit",
    Doubt.TAG_DIFFERS: "unlike their tagged height",
    Doubt.HEIGHT_FROM_TAGS: "with the height of their tags",
}


@dataclass(frozen=True)
class Recipe:
    lod: str = DEFAULT_LOD
    roofs: str = "auto"

    def __post_init__(self) -> None:
        for label, value, choices in (
            ("The level of detail", self.lod, LODS),
            ("The roof method", self.roofs, ROOF_METHODS),
        ):
            if value not in choices:
                raise BadSetting(label, f"“{value}”", "one of " + ", ".join(choices))


@dataclass(frozen=True)
class Texture:
    pixels: np.ndarray  # (row, column, 3) bytes, north up
    low: np.ndarray
    high: np.ndarray

    def coordinates(self, vertices: np.ndarray) -> np.ndarray:
        """From 0 to 1, eastward and northward."""
        return (vertices[:, :2] - self.low) / (self.high - self.low)


class GroundFinding(NamedTuple):
    is_seen: bool = True  # whether a raster has values around the building
    above_terrain_m: float | None = None  # of the DSM's own ground, where there is a terrain model
    range_m: float = 0.0  # from its low side to its high one


@dataclass(frozen=True)
class Model:
    row: int
    solids: Sequence[Solid]  # one for each polygon of the footprint, in the frame
    values: Mapping[str, Any]  # of `MODEL_FIELDS`
    heights: Window  # the DSM within the footprint
    texture: Texture | None
    ground: GroundFinding = GroundFinding()
    doubts: Sequence[Doubt] = ()


KINDS_IN_A_MODEL = (Model, Solid, Face, Window, Texture, GroundFinding, Doubt)


@dataclass(frozen=True)
class ModelSummary:
    """What a model run made. `str()` gives it in words."""

    buildings: int
    modelled: int
    roof_types: Mapping[str, int]
    median_rmse_m: float | None
    warnings: tuple[str, ...]
    doubts: Mapping[str, int] = field(default_factory=dict)  # buildings, by cause
    remarks: tuple[str, ...] = ()

    def __str__(self) -> str:
        types = ", ".join(f"{figure(count)} {name}" for name, count in self.roof_types.items())
        sentences = [f"Modelled {figure(self.modelled)} of {counted(self.buildings, 'building')}: {types}."]
        if self.median_rmse_m is not None:
            sentences.append(f"Median error against the DSM: {figure(self.median_rmse_m, 2)} m.")
        if self.doubts:
            causes = (f"{figure(count)} {DOUBT_WORDS[Doubt(cause)]}" for cause, count in self.doubts.items())
            sentences.append(f"Doubtful: {', '.join(causes)}.")
        return " ".join([*self.warnings, *sentences, *self.remarks])
