"""Choosing each building's roof: the simplest that explains the DSM."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Callable, NamedTuple

import numpy as np

from ..execution.progress import Progress
from ..maths.geometry import Bounds
from .consistency import consistent_roofs
from .decomposition import Cutter, Piece
from .facets import Facet, facets_of, heights_at, patches_of
from .free_roof import FreeRoof, free_roofs
from .library import FLAT, SHED, TYPES, Roof
from .profiles import ridge_facets
from .ridges import find_ridges
from .sample import COST_PER_PARAMETER, Sample, median
from .site import Site
from .solid import MIN_HEIGHT_M
from .wings import join_wings, merged_type

MIN_PIXELS = 8  # with fewer, a building gets a prism
MAX_NODATA = 0.8  # likewise, with more of its roof missing
EXPLAINED_M = 0.2  # with a larger error, beyond the noise, free planes are worth trying
EXPLAINED_SIGMAS = 1.3  # of that noise
NO_FIT_M = 1.5  # with a larger median error, a roof explains nothing
PLAINER = 2.0  # times the cost of a cut
PITCHED_SHARE = 0.1  # of the area, below which a roof counts as level
PITCHED_SLOPE = 0.1  # a gentler one only drains a flat roof
PARAMETERS_PER_PLANE = 2.5  # a level one has one, and a sloping one three


class Roofing(NamedTuple):
    facets: list[Facet]
    roof_type: str


class _Option(NamedTuple):
    """A roof that is judged by its heights. Its facets cost more, so only the winner's are made."""

    build: Callable[[], Roofing]
    cost: float
    typical_m: float  # the median error
    rms_m: float  # without the rim

    @classmethod
    def of(cls, build: Callable[[], Roofing], sample: Sample, heights: np.ndarray, planes: int) -> _Option:
        errors_m = np.abs(heights - sample.heights)
        inner_m = errors_m[sample.weights >= sample.weights.max() / 2]
        return cls(
            build,
            float(sample.cost_of(heights)) + COST_PER_PARAMETER * PARAMETERS_PER_PLANE * planes,
            median(errors_m[sample.weights > 0] if sample.quality.is_sharp else inner_m),
            math.sqrt(inner_m @ inner_m / len(inner_m)),
        )


@dataclass(frozen=True)
class _Layout:
    cutter: Cutter
    pieces: list[Piece]
    extensions: list[tuple[Bounds, Roof]]
    is_one_roof: bool  # all pieces are wings of each other


def roofings(sites: Sequence[Site], method: str, progress: Progress) -> list[Iterator[Roofing]]:
    """For each site, the roofs worth building, best first."""
    layouts = {}
    for at, site in enumerate(sites):
        progress.check()
        if method in ("auto", "library") and _is_seen(site):
            layouts[at] = _layout(Cutter(site), cuts_steps=method == "library" or not site.quality.is_sharp)
    roofs = iter(
        consistent_roofs([(sites[at], piece) for at, each in layouts.items() for piece in each.pieces])
    )
    chosen = {at: [next(roofs) for _ in layout.pieces] for at, layout in layouts.items()}
    library = {at: _library_option(sites[at], layouts[at], chosen[at]) for at in layouts}
    wanting = [at for at, site in enumerate(sites) if _wants_planes(site, library.get(at), method)]
    free = dict(zip(wanting, free_roofs([sites[at] for at in wanting], progress=progress)))
    return [
        _ranked(site, layouts.get(at), library.get(at), free.get(at), method) if _is_seen(site) else iter(())
        for at, site in enumerate(sites)
    ]


def _wants_planes(site: Site, library: _Option | None, method: str) -> bool:
    if method == "auto" and library:
        return site.quality.is_sharp and library.rms_m > _explained_m(site)
    return method == "planes" and _is_seen(site)


def _is_seen(site: Site) -> bool:
    return int(np.count_nonzero(site.weights)) >= MIN_PIXELS and site.nodata_fraction <= MAX_NODATA


def _layout(cutter: Cutter, cuts_steps: bool) -> _Layout:
    """Free planes find a sharp DSM's steps better, and sooner."""
    pieces, extensions, joined = join_wings(cutter, cutter.by_outline())
    apart = [piece for piece in pieces if piece not in joined]
    apart = cutter.merged(
        [each for piece in apart for each in cutter.by_height(piece)] if cuts_steps else apart
    )
    return _Layout(cutter, [*(piece for piece in pieces if piece in joined), *apart], extensions, not apart)


def _ranked(
    site: Site, layout: _Layout | None, library: _Option | None, free: FreeRoof | None, method: str
) -> Iterator[Roofing]:
    options = [library] if library else []
    if free:
        planes = len({cell.plane for cell in free.cells})
        options.append(_Option.of(partial(_from_planes, free, site), free.sample, free.heights, planes))
    if method == "ridges":
        options.append(_ridges_option(site))
    fitting = [each for each in sorted(options, key=lambda each: each.cost) if each.typical_m <= NO_FIT_M]
    for option in fitting:
        yield option.build()
        if free and option is options[-1] and (plainer := free_roofs([site], PLAINER)[0]):  # it did not close
            yield _from_planes(plainer, site)
    if layout and fitting and len(layout.pieces) > 1:  # for the rare layout that does not close into a solid
        whole = layout.cutter.piece(layout.cutter.whole, np.arange(len(site.points)))
        yield _from_library(_Layout(layout.cutter, [whole], [], True), [whole.roof])


def _library_option(site: Site, layout: _Layout, roofs: list[Roof]) -> _Option:
    heights = np.empty(len(site.heights))
    for piece, roof in zip(layout.pieces, roofs):
        heights[piece.pixels] = roof.heights(site.points[piece.pixels])
    for cell, roof in layout.extensions:
        is_under = ((site.points >= cell[:2]) & (site.points < cell[2:])).all(axis=1)
        heights[is_under] = np.maximum(heights[is_under], roof.heights(site.points[is_under]))
    planes = sum(len(roof.planes) for roof in roofs)
    return _Option.of(partial(_from_library, layout, roofs), site.sample, heights, planes)


def _ridges_option(site: Site) -> _Option:
    facets, kinds = ridge_facets(site, site.sample, find_ridges(site, np.random.default_rng(0)))
    flat = Roofing([Facet(site.shape, (0.0, 0.0, site.percentile(50)))], TYPES[FLAT])
    roofing = Roofing(facets, _named(kinds, True)) if kinds else flat
    heights = np.nan_to_num(heights_at(roofing.facets, site.points), nan=1e4)
    return _Option.of(lambda: roofing, site.sample, heights, len(roofing.facets))


def _from_planes(free: FreeRoof, site: Site) -> Roofing:
    facets = free.facets(site)
    return Roofing(facets, _named_by_planes(facets))


def _explained_m(site: Site) -> float:
    return math.hypot(EXPLAINED_M, EXPLAINED_SIGMAS * site.quality.noise_m)


def _from_library(layout: _Layout, roofs: list[Roof]) -> Roofing:
    ground_z = layout.cutter.site.ground_z
    facets = _library_facets(layout, roofs)
    # A slope that is carried on to the outline can run into the ground: such a piece is left flat.
    if buried := {facet.plane for facet in facets if min(facet.corners_z) < ground_z + MIN_HEIGHT_M}:
        roofs = [_above_ground(piece, roof, buried, ground_z) for piece, roof in zip(layout.pieces, roofs)]
        facets = _library_facets(layout, roofs)
    return Roofing(facets, _named([roof.kind for roof in roofs], layout.is_one_roof))


def _library_facets(layout: _Layout, roofs: list[Roof]) -> list[Facet]:
    patches = [patch for piece, roof in zip(layout.pieces, roofs) for patch in patches_of(roof, piece.cell)]
    for layer, (cell, roof) in enumerate(layout.extensions, 1):
        patches += patches_of(roof, cell, layer)
    return facets_of(patches, layout.cutter.site.shape)


def _above_ground(piece: Piece, roof: Roof, buried: set[tuple[float, ...]], ground_z: float) -> Roof:
    if any(patch.plane in buried for patch in patches_of(roof, piece.cell)):
        roof = piece.roofs.get(FLAT, roof)
    return (
        replace(roof, eaves_z=max(roof.eaves_z, ground_z + 2 * MIN_HEIGHT_M)) if roof.kind == FLAT else roof
    )


def _named(kinds: Sequence[int], are_merged: bool) -> str:
    if len(set(kinds)) == 1:
        return "stepped" if kinds[0] == FLAT and len(kinds) > 1 else TYPES[kinds[0]]
    if not are_merged:
        return "complex"
    return TYPES[reduce(lambda one, other: merged_type(one, other) or one, kinds)]


def _named_by_planes(facets: Sequence[Facet]) -> str:
    is_one = len({facet.plane for facet in facets}) == 1
    areas_m2 = np.array([facet.shape.area for facet in facets])
    is_pitched = [math.hypot(*facet.plane[:2]) > PITCHED_SLOPE for facet in facets]
    if areas_m2 @ is_pitched > PITCHED_SHARE * areas_m2.sum():
        return TYPES[SHED] if is_one else "complex"
    return TYPES[FLAT] if is_one else "stepped"
