"""A picture of each view that was used, with the outlines before and after."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .camera import Camera
from .labels import Labels
from .pictures import opened
from .prism import Prism

BEFORE = "#d55e00"
AFTER = "#00e5ff"
LABEL_COLOURS = np.array(
    [(40, 40, 40), (225, 215, 190), (130, 120, 140), (95, 95, 95), (70, 110, 70)], np.uint8
)
MAX_SIDE_PX = 2400  # enough to judge an outline on a screen


def wireframe(prism: Prism, unknowns: np.ndarray) -> np.ndarray:
    """The prism's edges, as (edge, point, 3). They have many points, since a lens bends them."""
    plan = prism.corners + prism.moves(unknowns)
    members = prism.marks.member[np.unique(prism.marks.wall, return_index=True)[1]]
    feet = np.column_stack([plan.real, plan.imag, prism.ground_z])
    tops = np.column_stack([plan.real, plan.imag, prism.ground_z.mean() + prism.heights(unknowns)[members]])
    starts = np.concatenate([feet, tops, feet])
    ends = np.concatenate([feet[prism.following], tops[prism.following], tops])
    return np.linspace(starts, ends, 9, axis=1)


def write_overlay(
    folder: Path, camera: Camera, photo: Path | None, labels: Labels, fits: Sequence[tuple[Prism, np.ndarray]]
) -> None:
    """On the photo if there is one, and else on the labels."""
    from PIL import Image, ImageDraw

    if photo:
        with opened(photo) as given:
            picture = given.convert("RGB")
    else:
        picture = Image.fromarray(LABEL_COLOURS[labels(camera)])
    picture.thumbnail((MAX_SIDE_PX, MAX_SIDE_PX))
    pen = ImageDraw.Draw(picture)
    scale = np.divide(picture.size, (camera.lens.width, camera.lens.height))
    for prism, unknowns in fits:
        for colour, state in ((BEFORE, prism.start), (AFTER, unknowns)):
            for edge in wireframe(prism, state):
                pixels = camera.project(edge) * scale - 0.5
                pen.line(pixels[np.isfinite(pixels).all(axis=1)].ravel().tolist(), colour, 2)
    name = re.sub(r"[^\w.-]", "_", camera.name)
    picture.save(folder / f"view-{name}.jpg", quality=90)
