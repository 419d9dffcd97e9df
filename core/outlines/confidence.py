"""The chance that a proposal is right, by a logistic regression on a few clues for each kind."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit
from shapely.geometry.polygon import orient

from ..data.footprint import Footprint
from ..data.proposal import Proposal
from ..data.raster import Window
from ..evidence.cues import Cues
from ..evidence.reading import reader_at
from ..evidence.sources import cue_sources
from ..evidence.walls import Walls
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import Shape, oriented_rings, polygons
from ..rasters.scene import Scene
from . import calibration
from .adjustment import densified, rings_of
from .masks import Detector

SUREST = 0.99  # no proposal is certain
TILE_M = 300.0  # bounds the memory of the cues
WALL_STEP_M = 1.0  # between the points at which they are read
# Less likely ones are not proposed. A wrong wing does more harm than any other kind.
LEAST = {"new": 0.3, "gone": 0.3, "wing": 0.5, "walls": 0.3}
LEAST_OF_ALL = {"new": 0.1}  # where every building is asked for


@dataclass(frozen=True)
class Candidate:
    """It is right if it mostly lies on a building, is really gone, or fits better than the old outline."""

    proposal: Proposal
    kind: str  # one of `LEAST`
    clues: Mapping[str, float]  # none if it is taken on trust

    @property
    def confidence(self) -> float:
        if not self.clues:
            return 1.0
        weights = calibration.PROPOSAL_WEIGHTS[self.kind]
        log_odds = weights["constant"] + sum(weights[name] * value for name, value in self.clues.items())
        return min(float(expit(log_odds)), SUREST)

    def judged(self) -> Proposal:
        return replace(self.proposal, confidence=round(self.confidence, 3) if self.clues else None)


def mask_clues(shape: Shape, detector: Detector) -> dict[str, float]:
    """What the mask says within a shape, and how far that can be believed."""
    chances = values_in(detector.mask.probability(shape.bounds), shape)
    known = chances[np.isfinite(chances)]
    return {
        "log_odds": float(logit(np.clip(known.mean(), 0.02, 0.98))) if len(known) else 0.0,
        "log_area": math.log(shape.area / 100),
        "is_learned": float(detector.skill is not None),
    }


def with_wall_clues(
    candidates: Sequence[Candidate], scene: Scene, known: Sequence[Footprint], progress: Progress
) -> list[Candidate]:
    """How well the raster bears out the walls of each shape, or how much better than the old shape's."""
    source = cue_sources(scene.dsm, scene.image)[0]
    old: dict[int | None, Shape] = {each.row: each.shape for each in known}
    centres = np.array([each.proposal.shape.centroid.coords[0] for each in candidates])
    tiles = tiles_of(candidates, centres, TILE_M)
    found = []
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        cues = source.cues(bounds_of([each.proposal.shape for each in tile], 3.0))
        for candidate in tile:
            support = _support(candidate.proposal.shape, cues)
            if candidate.kind == "wing":
                support -= _support(old[candidate.proposal.row], cues)
            clues = {**candidate.clues, "support": support, "has_heights": float(scene.dsm is not None)}
            found.append(replace(candidate, clues=clues))
    return found


def _support(shape: Shape, cues: Cues) -> float:
    """The mean log odds along its outer walls."""
    rings = [densified(rings_of(orient(each))[0], WALL_STEP_M) for each in polygons(shape)]
    points = np.concatenate(rings)
    along = np.concatenate([np.roll(ring, -1) - np.roll(ring, 1) for ring in rings])
    normals = -1j * along / (np.abs(along) + 1e-9)
    walls = Walls.facing(points[:, None].view(float), normals[:, None].view(float))
    return float(cues.support(reader_at(cues, walls), *walls.normals.T.astype(np.float32)).mean())


def values_in(window: Window, shape: Shape) -> np.ndarray:
    near, _ = window.cut(shape.bounds)
    return near.values[near.within(oriented_rings(shape))]
