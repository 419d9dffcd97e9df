"""A roof of freely found planes, for what the library cannot express."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..execution.batches import batches
from ..execution.progress import SILENT, Progress
from ..maths.geometry import grow, intersections
from .facets import NEGLIGIBLE_M2, Facet, convex_shapes
from .partition import Cell, Undivided, divided
from .planes import find_planes, with_ones
from .sample import Sample
from .site import Site

MAX_PIXELS = 2500  # of one roof: more show no further planes
LOWEST_M = 1.5  # above the ground
OVERSHOOT_M = 1.5  # how far a plane may run on above or below all pixels
ROOFS_AT_ONCE = 40  # whose pixels stay in the processor's cache


class FreeRoof(NamedTuple):
    sample: Sample
    planes: np.ndarray  # (plane, 3)
    cells: list[Cell]

    @property
    def heights(self) -> np.ndarray:
        """At the sample's pixels."""
        planes = np.empty((len(self.sample.heights), 3))
        for cell in self.cells:
            planes[cell.pixels] = self.planes[cell.plane]
        return np.einsum("pi,pi->p", planes, with_ones(self.sample.points))

    def facets(self, site: Site) -> list[Facet]:
        shapes, areas_m2 = intersections(
            convex_shapes([cell.corners for cell in self.cells]), [site.shape] * len(self.cells)
        )
        return [
            _within_reach(
                Facet(shape, tuple(self.planes[cell.plane].tolist())), self.sample.heights[cell.pixels], site
            )
            for cell, shape, area_m2 in zip(self.cells, shapes, areas_m2)
            if area_m2 > NEGLIGIBLE_M2
        ]


def free_roofs(
    sites: Sequence[Site], dearness: float = 1.0, progress: Progress = SILENT
) -> list[FreeRoof | None]:
    """None where no plane is found. `dearness` multiplies the cost of a cut."""
    found = {}
    for at, site in enumerate(sites):
        progress.check()
        sample = site.sample.where(site.weights > 0).thinned(MAX_PIXELS)
        planes = find_planes(sample, site.ground_z + LOWEST_M)
        if len(planes):
            found[at] = Undivided(sample, planes, grow(site.shape.bounds, 1.0))

    # A batch takes as long as if all its roofs had the most planes of any.
    order = sorted(found, key=lambda at: len(found[at].planes))
    roofs: list[FreeRoof | None] = [None] * len(sites)
    for batch in batches(len(order), ROOFS_AT_ONCE):
        progress.check()
        for at, cells in zip(order[batch], divided([found[at] for at in order[batch]], dearness)):
            roofs[at] = FreeRoof(found[at].sample, found[at].planes, cells)
    return roofs


def _within_reach(facet: Facet, heights: np.ndarray, site: Site) -> Facet:
    """A steep plane that runs on over a gap in the data can end in the ground, or in the sky."""
    corners_z = facet.corners_z
    floor_z = site.ground_z + LOWEST_M / 2
    lowest_z, highest_z = site.height_range
    if max(lowest_z - OVERSHOOT_M, floor_z) <= min(corners_z) and max(corners_z) <= highest_z + OVERSHOOT_M:
        return facet
    return Facet(facet.shape, (0.0, 0.0, max(float(np.median(heights)), floor_z)))
