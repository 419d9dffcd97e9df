"""A roof for each ridge, and flat prisms for the rest (Arefi and Reinartz 2013, 2.2 and 2.4)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from shapely.ops import unary_union

from ..maths.geometry import MITRE, contains_points, grow, polygons
from .facets import Facet, facets_of, patches_of
from .library import GABLE, HIP, MIN_RISE_M, SLOPES, Roof
from .ridges import Ridge
from .sample import Sample
from .site import Site

HALF_WIDTHS_M = np.arange(1.5, 20, 0.25)  # that are tried for a cross-section
FITS_WITHIN_M = 0.6  # a pixel further from the roof counts against it
END_REACH_M = 1.0  # a gable is looked for this far past its ridge's end
OVERSHOOT_M = 0.5  # roofs reach this far past their last pixel, so that the outline is what cuts them
CLOSE_SIDES_M = 1.5  # a narrower gap between two roofs is a gutter
MIN_PRISM_PIXELS = 3  # a remainder with fewer takes the nearest ones' height
HIP_COST = 3.0  # pixels by which a hipped end must fit better than a gable


class Wing(NamedTuple):
    roof: Roof  # in axes along the ridge
    direction: complex
    cell: tuple[float, ...]


def ridge_facets(site: Site, sample: Sample, ridges: Sequence[Ridge]) -> tuple[list[Facet], list[int]]:
    """The facets, and the type of each pitched part."""
    wings = _sides_shared([wing for ridge in ridges if (wing := _wing(sample, ridge, site.pixel_m))])
    patches = [
        patch
        for layer, wing in enumerate(wings)
        for patch in patches_of(wing.roof, wing.cell, layer, wing.direction)
    ]
    facets = facets_of(patches, site.shape)
    covered = unary_union([facet.shape.buffer(1e-6, 1, join_style=MITRE) for facet in facets])
    for rest in polygons(site.shape.difference(covered)) if facets else ():
        own = contains_points(rest, site.points) & (site.weights > 0)
        if own.sum() < MIN_PRISM_PIXELS:
            middle = np.array(rest.centroid.coords[0])
            distances_m = np.hypot(*(site.points - middle).T) + 1e3 * (site.weights == 0)
            own = np.argsort(distances_m)[:MIN_PRISM_PIXELS]
        facets.append(Facet(rest, (0.0, 0.0, float(np.median(site.heights[own])))))
    return facets, [wing.roof.kind for wing in wings]


def _wing(sample: Sample, ridge: Ridge, pixel_m: float) -> Wing | None:
    """Project the points beside the ridge onto its cross-section, and fit a symmetric profile."""
    direction = ridge.direction
    places = np.ascontiguousarray(sample.points).view(complex)[:, 0] / direction
    start = (ridge.start / direction).real
    end = (ridge.end / direction).real
    middle = (ridge.start / direction).imag
    beside = (places.real >= start) & (places.real <= end) & (sample.weights > 0)
    offsets = np.abs(places.imag - middle)[beside]
    heights = sample.heights[beside]
    best = None
    most = 0.0
    for half_m in HALF_WIDTHS_M[offsets.max(initial=0) + pixel_m > HALF_WIDTHS_M]:
        near = offsets <= half_m
        if near.sum() >= 6 and offsets[near].std() > 0.1:
            slope, top = _line(offsets[near], heights[near])
            score = _agreement(top + slope * offsets[near] - heights[near])
            if score >= most and SLOPES[0] * 2 < -slope < SLOPES[1] and -slope * half_m >= MIN_RISE_M:
                best = (float(half_m), -slope, top)
                most = score
    if best is None:
        return None
    half_m, slope, top = best
    within = (np.abs(places.imag - middle) <= half_m) & (sample.weights > 0)
    section = top - slope * np.abs(places.imag - middle)[within]
    along = places.real[within]
    west, west_run = _end(start - along, sample.heights[within], section, top, slope, half_m)
    east, east_run = _end(along - end, sample.heights[within], section, top, slope, half_m)
    box = (start - west, middle - half_m, end + east, middle + half_m)
    kind = HIP if west_run or east_run else GABLE
    rise_m = slope * half_m
    roof = Roof(kind, box, (west_run, half_m, east_run, half_m), top - rise_m, rise_m, cost=0)
    return Wing(roof, direction, grow(box, OVERSHOOT_M))


def _line(x: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """Slope and intercept, with outliers weighed down."""
    weights = np.ones(len(x))
    for _ in range(3):
        mean_x = x @ weights / weights.sum()
        mean_z = z @ weights / weights.sum()
        slope = ((x - mean_x) * weights) @ (z - mean_z) / (np.square(x - mean_x) @ weights + 1e-9)
        weights = 1 / (1 + np.square((mean_z + slope * (x - mean_x) - z) / FITS_WITHIN_M)) ** 2
    return float(slope), float(mean_z - slope * mean_x)


def _end(
    beyond: np.ndarray, heights: np.ndarray, section: np.ndarray, top: float, slope: float, half_m: float
) -> tuple[float, float]:
    """How far the roof goes past the ridge's end, and its run there: 0 for a gable."""
    near = (beyond > -END_REACH_M) & (beyond < half_m + END_REACH_M)
    beyond = beyond[near]
    heights = heights[near]
    section = section[near]
    options = [(reach, 0.0) for reach in np.arange(0, half_m + END_REACH_M, 0.5)]
    options += [
        (half_m * share + lead, half_m * share)
        for share in (0.6, 0.8, 1.0, 1.2)
        for lead in (-0.5, 0, 0.5, 1)
    ]

    def score(reach: float, run: float) -> float:
        fitted = np.minimum(section, top - slope * half_m * (1 - (reach - beyond) / run)) if run else section
        return _agreement((fitted - heights)[beyond <= reach]) - HIP_COST * bool(run)

    reach, run = max(options, key=lambda option: score(*option))
    return float(reach), float(run)


def _agreement(errors_m: np.ndarray) -> float:
    """Each pixel counts from 1 on the roof down to -1 clear of it."""
    return float(np.sum(1 - 2 * np.minimum(np.abs(errors_m) / FITS_WITHIN_M, 1) ** 2))


def _sides_shared(wings: list[Wing]) -> list[Wing]:
    """Node refinement: the facing sides of parallel parts that nearly meet move to halfway between."""
    for at, wing in enumerate(wings):
        cell = list(wing.cell)
        for other in wings[:at] + wings[at + 1 :]:
            turn = wing.direction / other.direction
            if abs(turn.imag) >= 1e-6:
                continue
            west, south, east, north = other.roof.box
            theirs = other.roof.box if turn.real > 0 else (-east, -north, -west, -south)
            is_beside = theirs[0] < cell[2] and cell[0] < theirs[2]
            for side in (1, 3):
                if is_beside and abs(wing.roof.box[side] - theirs[4 - side]) < CLOSE_SIDES_M:
                    cell[side] = (wing.roof.box[side] + theirs[4 - side]) / 2
        wings[at] = wing._replace(cell=tuple(cell))
    return wings
