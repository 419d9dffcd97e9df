"""What the user is told of a scene as a whole: its offset, its limits and its rasters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.pose import Pose
from ..data.result import SURE, Alignment, Flag
from ..data.settings import Settings, declared
from ..estimate import Layer
from ..evidence.cues import CueSource
from ..run.summary import building_shifts, shift_in_words
from ..wording import counted, figure
from .scene_results import SceneResults

SHARED_WITHIN_M = 2.0  # of the median, for at least half of the buildings
SOURCE_SHARE = 0.15  # of the sure buildings, that each of two sources must have
MIN_SOURCE_BUILDINGS = 3  # however small the scene
NOTABLE_M = 1.0  # a smaller offset, between two sources or two rasters, is not worth a word
NOTABLE_SCALE = 0.005  # likewise of a layer's scale, and of its turn in radians
SPARE_M = 3.0  # that an advised maximum shift leaves beyond the largest that was found
CLEAR_MARGIN = 3.0  # log odds by which a layer must beat chance


def scene_offset(alignment: Alignment, found: SceneResults) -> tuple[Pose | None, list[str]]:
    """The median shift of the buildings if most of them share it, and any sign of two sources in words."""
    centroids = found.blocks.inventory.centroids
    is_found = np.isin(alignment.groups.flags, [Flag.NONE.value, Flag.AT_LIMIT.value])[alignment.group_of]
    if not is_found.any():
        return None, []
    wanted = found.wanted[found.blocks.block_of]  # where a limit holds a building back, that is its offset
    buildings = replace(
        alignment.buildings, poses=np.where(np.isnan(wanted), alignment.buildings.poses, wanted)
    )
    shifts_m = building_shifts(buildings, centroids)
    other_m = _other_source(building_shifts(buildings, centroids, is_found))
    if other_m is not None:
        staying = np.mean(~shifts_m.any(axis=1))
        warning = (
            f"The layer seems to have two sources: {staying:.0%} of the buildings stay as they are, "
            f"and the others move about {shift_in_words(*other_m)}."
        )
        return None, [warning]
    median_m = _shared(shifts_m)
    return None if median_m is None else Pose(*median_m.tolist()), []


def _other_source(shifts_m: np.ndarray) -> np.ndarray | None:
    """The shift of the buildings that move, if they share one while many others are right already."""
    moving = shifts_m[shifts_m.any(axis=1)]
    fewest = min(len(moving), len(shifts_m) - len(moving))
    if fewest < max(MIN_SOURCE_BUILDINGS, SOURCE_SHARE * len(shifts_m)):
        return None
    median_m = _shared(moving)
    return median_m if median_m is not None and np.hypot(*median_m) > NOTABLE_M else None


def _shared(shifts_m: np.ndarray) -> np.ndarray | None:
    median_m = np.median(shifts_m, axis=0)
    return median_m if np.median(np.hypot(*(shifts_m - median_m).T)) < SHARED_WITHIN_M else None


def limit_warnings(found: SceneResults, settings: Settings) -> list[str]:
    """Where buildings would be sure beyond a limit: which setting holds them back, and a value that works."""
    is_held = ~np.isnan(found.wanted[:, 0])
    wanted = found.wanted[is_held]
    own = wanted - settings.is_shift_automatic * found.starts[is_held]
    sizes = found.blocks.footprints.sizes[is_held]
    warnings = []
    if (is_far := np.hypot(own[:, 0], own[:, 1]) > settings.reach_m).any():
        warnings.append(_shift_advice(np.hypot(*wanted[is_far, :2].T), int(sizes[is_far].sum()), settings))
    if (is_turned := np.abs(own[:, 2]) > settings.max_rotation_deg).any():
        warnings.append(_rotation_advice(np.abs(own[is_turned, 2]), int(sizes[is_turned].sum()), settings))
    return warnings


def _shift_advice(shifts_m: np.ndarray, buildings: int, settings: Settings) -> str:
    needed_m = 5 * math.ceil((shifts_m.max() + SPARE_M) / 5)
    values = [f"{figure(needed_m)} m"] if needed_m <= declared("max_shift_m").maximum else []
    limit = f"over {figure(settings.reach_m)} m from where the rest of the layer leads"
    if not settings.is_shift_automatic:
        limit = f"beyond the maximum shift of {settings.reach_m:g} m"
        values.append("auto")
    step = f"Run again with a maximum shift of {', or '.join(values)} (--max-shift)."
    return (
        f"The best fit of {counted(buildings, 'footprint')} lies about {figure(np.median(shifts_m))} m away, "
        f"{limit}. {step if values else 'Move those by hand.'}"
    )


def _rotation_advice(turns_deg: np.ndarray, buildings: int, settings: Settings) -> str:
    needed_deg = math.ceil(turns_deg.max() + 1)
    step = f"Run again with a maximum rotation of {needed_deg}° (--max-rotation)."
    is_allowed = needed_deg <= declared("max_rotation_deg").maximum
    return (
        f"The best fit of {counted(buildings, 'footprint')} needs a turn of about "
        f"{figure(np.median(turns_deg), 1)}°, beyond the maximum rotation of {settings.max_rotation_deg:g}°. "
        f"{step if is_allowed else 'Turn those by hand.'}"
    )


def layer_warnings(found: SceneResults, layer: Layer, settings: Settings) -> list[str]:
    """Of a layer that is turned or scaled, that lies in parts, or that fits no better than by chance."""
    if layer.margins.max() < CLEAR_MARGIN and not (found.buildings.confidences >= SURE).any():
        return [
            "The footprints fit the raster no better than by chance. They may be too few to tell. Otherwise, "
            "check that the layers are of the same place and time, and that their CRSs are right."
        ]
    warnings = []
    turn_deg = layer.starts.turns_deg[0]
    if abs(math.radians(turn_deg)) > NOTABLE_SCALE:
        way = "clockwise" if turn_deg > 0 else "anticlockwise"
        advice = "An automatic maximum shift takes that out (--max-shift auto)."
        outcome = "That was taken out." if settings.is_shift_automatic else advice
        warnings.append(f"The layer is turned {figure(abs(turn_deg), 1)}° {way} on the raster. {outcome}")
    error = 1 / layer.starts.scales[0] - 1
    if abs(error) > NOTABLE_SCALE:
        warnings.append(
            f"The layer is {figure(100 * abs(error), 1)}% too {'large' if error > 0 else 'small'}. Blocks "
            "keep their size, so the ends of long ones stay off. Check the layer's CRS and its unit."
        )
    if apart := int(found.blocks.footprints.sizes[found.parts > 0].sum()):
        warnings.append(f"A part of the layer, with {counted(apart, 'footprint')}, has another offset.")
    return warnings


def source_warnings(found: SceneResults, sources: Sequence[CueSource]) -> list[str]:
    """Of the leading source's weaknesses, and of how each further source lies to it."""
    first = sources[0]
    warnings = [*first.warnings]
    offsets_m = np.median(found.offsets_m, axis=0)
    for source, offset_m, agreement in zip(sources, offsets_m, np.median(found.agreements, axis=0)):
        if agreement < 0.5:
            warnings.append(
                f"The {source.name} often disagrees with the {first.name}, as if roofs lean, "
                "and counts for little."
            )
        elif np.hypot(*offset_m) > NOTABLE_M:
            way = shift_in_words(*offset_m)
            warnings.append(f"The {source.name} lies {way} of the {first.name}, which was followed.")
    if found.leans_m.any():
        lean_m = np.percentile(found.leans_m[found.leans_m > 0], 75)
        warnings.append(
            f"Roofs lean up to about {figure(lean_m)} m from their walls in this orthophoto. "
            "The footprints follow the roofs, and are less sure for it. A DSM would settle that."
        )
    return warnings
