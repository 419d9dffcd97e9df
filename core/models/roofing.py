"""Choosing each building's roof: the simplest that explains the DSM."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..data import wkb
from ..geometry import Bounds
from ..progress import Progress
from .consistency import consistent_roofs
from .decomposition import Cutter, Piece
from .facets import Facet, facets_of, heights_at, patches_of
from .library import COST_PER_PARAMETER, FLAT, TYPES, Roof
from .profiles import ridge_facets
from .ridges import find_ridges
from .site import Site
from .solid import MIN_HEIGHT_M
from .wings import join_wings, merged_type

MIN_PIXELS = 8
MAX_NODATA = 0.8
POOR_FIT_M = 0.8  # a typical error above this makes ridges worth trying
NO_FIT_M = 1.5  # and above this, the roof explains nothing
PARAMETERS_PER_FACET = 2.5


class Roofing(NamedTuple):
    facets: list[Facet]
    roof_type: str


@dataclass(frozen=True)
class _Layout:
    cutter: Cutter
    pieces: list[Piece]
    extensions: list[tuple[Bounds, Roof]]
    is_one_roof: bool  # all pieces are wings of each other


def roofings(sites: Sequence[tuple[Site, float]], method: str, progress: Progress) -> list[Iterator[Roofing]]:
    """For each site and its ground, the roofs worth building, best first."""
    layouts = []
    for site, _ in sites:
        progress.check()
        is_seen = np.count_nonzero(site.weights) >= MIN_PIXELS and site.nodata_fraction <= MAX_NODATA
        layouts.append(_layout(Cutter(site), method) if is_seen else None)
    roofs = iter(
        consistent_roofs([(each.cutter.site, piece) for each in layouts if each for piece in each.pieces])
    )
    return [
        _ranked(layout, [next(roofs) for _ in layout.pieces], ground_z, method) if layout else iter(())
        for layout, (_, ground_z) in zip(layouts, sites)
    ]


def _layout(cutter: Cutter, method: str) -> _Layout:
    if method == "ridges":
        return _Layout(cutter, [], [], False)
    pieces, extensions, joined = join_wings(cutter, cutter.by_outline())
    apart = cutter.merged(
        [each for piece in pieces if piece not in joined for each in cutter.by_height(piece)]
    )
    return _Layout(cutter, [*(piece for piece in pieces if piece in joined), *apart], extensions, not apart)


def _ranked(layout: _Layout, roofs: list[Roof], ground_z: float, method: str) -> Iterator[Roofing]:
    site, found = layout.cutter.site, []
    if roofs:
        found.append(_judged(layout, _from_library(layout, roofs, ground_z)))
    if method == "ridges" or (method == "auto" and found[0][1] > POOR_FIT_M):
        facets, kinds = ridge_facets(site, layout.cutter.sample, find_ridges(site, np.random.default_rng(0)))
        flat = Roofing([Facet(site.shape, (0.0, 0.0, site.percentile(50)))], TYPES[FLAT])
        found.append(_judged(layout, Roofing(facets, _named(kinds, True)) if kinds else flat))
    yield from (
        roofing for _, error_m, roofing in sorted(found, key=lambda each: each[0]) if error_m <= NO_FIT_M
    )
    if len(roofs) > 1 and found[0][1] <= NO_FIT_M:  # for the rare layout that does not close into a solid
        whole = layout.cutter.piece(layout.cutter.whole, np.arange(len(site.points)))
        yield _from_library(_Layout(layout.cutter, [whole], [], True), [whole.roof], ground_z)


def _from_library(layout: _Layout, roofs: list[Roof], ground_z: float) -> Roofing:
    facets = []
    for attempt in (0, 1):
        patches = [
            patch for piece, roof in zip(layout.pieces, roofs) for patch in patches_of(roof, piece.cell)
        ]
        patches += [
            patch
            for at, (cell, roof) in enumerate(layout.extensions, 1)
            for patch in patches_of(roof, cell, at)
        ]
        facets = facets_of(patches, layout.cutter.site.shape)
        buried = {facet.plane for facet in facets if _lowest(facet) < ground_z + MIN_HEIGHT_M}
        if attempt or not buried:
            break
        # A slope that is carried on to the outline can run into the ground: such a piece is left flat.
        roofs = [
            piece.roofs.get(FLAT, roof)
            if buried & {patch.plane for patch in patches_of(roof, piece.cell)}
            else roof
            for piece, roof in zip(layout.pieces, roofs)
        ]
        roofs = [
            replace(roof, eaves_z=max(roof.eaves_z, ground_z + 2 * MIN_HEIGHT_M))
            if roof.kind == FLAT
            else roof
            for roof in roofs
        ]
    return Roofing(facets, _named([roof.kind for roof in roofs], layout.is_one_roof))


def _lowest(facet: Facet) -> float:
    return float((wkb.points(facet.shape.wkb) @ facet.plane[:2]).min() + facet.plane[2])


def _named(kinds: Sequence[int], are_merged: bool) -> str:
    if len(set(kinds)) == 1:
        return "stepped" if kinds[0] == FLAT and len(kinds) > 1 else TYPES[kinds[0]]
    return (
        TYPES[reduce(lambda one, other: merged_type(one, other) or one, kinds)] if are_merged else "complex"
    )


def _judged(layout: _Layout, roofing: Roofing) -> tuple[float, float, Roofing]:
    """Its cost, and its typical error."""
    sample = layout.cutter.sample
    heights = np.nan_to_num(heights_at(roofing.facets, sample.points), nan=1e4)
    cost = float(sample.cost_of(heights)) + COST_PER_PARAMETER * PARAMETERS_PER_FACET * len(roofing.facets)
    return cost, float(np.median(np.abs(heights - sample.heights)[sample.weights > 0])), roofing
