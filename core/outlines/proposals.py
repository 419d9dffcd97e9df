"""Proposals for a scene: what is new, what is gone, and what has another shape."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.footprint import Footprint, inside_mask, moved_shapes, read_footprints
from ..data.frame import Frame, Projection
from ..data.proposal import Change, Proposal
from ..data.result import Run, whole_moves
from ..data.scene import Scene
from ..data.table import Table
from ..evidence.sources import cue_sources
from ..progress import Progress
from ..registration.chains import chain_footprints
from ..tiles import bounds_of, tiles_of
from .changes import changes
from .edges import refined_shapes
from .masks import HeightMask, MaskSource
from .regular import Regulariser
from .tracing import THRESHOLD, TILE_M, traced

MIN_AREA_M2 = 25.0
GONE_SHARE = 0.15  # of a footprint's cells at most, that still look like a building
SEEN_SHARE = 0.7
MIN_GONE_M2 = 15.0


def proposals_for(run: Run, progress: Progress) -> list[Proposal]:
    """Against the footprints where the run has put them. Only those that it is sure of are mended."""
    scene = run.scene
    placed = [(fit, each) for fit in run.fits for each in fit.group.footprints if each in scene.covered]
    shapes: list[bytes | None] = [None] * len(scene.table.rows)
    for (_, each), shape in zip(
        placed, moved_shapes([each.shape for _, each in placed], *whole_moves(placed))
    ):
        shapes[each.row] = shape.wkb
    known = read_footprints(
        Table("", [], [], shapes), Projection(scene.frame.crs_wkt, Frame(scene.frame.crs_wkt, 1))
    )
    sure = {each.row for fit, each in placed if not fit.verdict_of(each).flag}
    proposals: list[Proposal] = []
    if run.settings.find_changes and scene.dsm:
        regulariser = Regulariser("auto", scene.dsm.pixel_m, scene.image)
        found = found_changes(
            scene, known, HeightMask(scene.dsm, scene.image), regulariser, MIN_AREA_M2, progress.part(0, 0.8)
        )
        proposals = [each for each in found if each.change != Change.RESHAPED or each.row in sure]
    if run.settings.refine_edges:
        proposals = with_refined_edges(
            scene, [each for each in known if each.row in sure], proposals, progress.part(0.8, 1)
        )
    return proposals


def found_changes(
    scene: Scene,
    known: Sequence[Footprint],
    mask: MaskSource,
    regulariser: Regulariser,
    min_area_m2: float,
    progress: Progress,
) -> list[Proposal]:
    shapes = [
        each
        for each in traced(mask, scene.extent.bounds, regulariser.pixel_m, progress.part(0, 0.6))
        if each.area >= min_area_m2
    ]
    gone = _gone(known, mask, progress.part(0.6, 0.8))
    # Where footprints are mapped already, what is left over is less likely to be a building.
    is_building = mask.is_whole_building if known and isinstance(mask, HeightMask) else lambda _: True
    return changes(shapes, known, gone, is_building, regulariser, min_area_m2, progress.part(0.8, 1))


def with_refined_edges(
    scene: Scene, known: Sequence[Footprint], others: Sequence[Proposal], progress: Progress
) -> list[Proposal]:
    """`others`, and a new shape for each further footprint whose edges are off their walls."""
    taken = {each.row for each in others}
    blocks = (
        [block for block in chain_footprints(known, 0) if block.is_sound and not block.riders]
        if known
        else []
    )
    blocks = [block for block in blocks if taken.isdisjoint(member.row for member in block.members)]
    shapes = refined_shapes(blocks, cue_sources(scene.dsm, scene.image)[0], progress) if blocks else {}
    return [
        *others,
        *(Proposal(Change.RESHAPED, shape, row, note="edges moved") for row, shape in sorted(shapes.items())),
    ]


def _gone(known: Sequence[Footprint], mask: MaskSource, progress: Progress) -> set[int]:
    """Of a DSM it is asked only whether anything stands there, since a tree may hide a roof."""
    large, gone = [each for each in known if each.area_m2 >= MIN_GONE_M2], set()
    tiles = tiles_of(large, np.array([each.centroid for each in large]), TILE_M)
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        window = (mask.standing if isinstance(mask, HeightMask) else mask.probability)(bounds_of(tile, 1.0))
        for footprint in tile:
            part, inside = inside_mask(window, footprint)
            chances = window.values[part][inside]
            if (
                len(chances)
                and np.isfinite(chances).mean() >= SEEN_SHARE
                and (chances > THRESHOLD).mean() <= GONE_SHARE
            ):
                gone.add(footprint.row)
    return gone
