"""The fitter's examples: crops of spoilt footprints with their true roofs, simulated or from real scenes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import ndimage

from footprint_aligner.core.data.raster import Window
from footprint_aligner.core.fitter.channels import Channels, height_channels, network_inputs, photo_channels
from footprint_aligner.core.fitter.crops import CELLS, MARGIN_M, Crops, Rings, bounding_rectangle
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.maths.geometry import Shape, box_pairs, oriented_rings, overlapping
from footprint_aligner.core.maths.sets import Partition, components
from footprint_aligner.core.rasters.ground import ground_of
from footprint_aligner.core.rasters.scene import Scene

from ..scenes import scene_file, truth_of
from . import sensors
from .spoiling import SPREADS_M, seed_at, spoilt_block
from .towns import simulated_town, tree_crowns

SEED_SHARE = 0.08  # of examples, that start from a small square on the roof
EMPTY_SHARE = 0.02  # likewise from one on no roof at all
SHADOW_SHARE = 0.14  # of a photo's examples, that have slid onto their shadows
MOST_SLIDE_M = 6.0
MAPPED_SHARES = (1, 1, 0.95, 0.8, 0.5, 0)  # of the neighbours, that have a footprint
PER_RASTER = 150  # examples, before a real raster gets other faults
SCALE_SPREAD = 0.12  # of the logarithm of a crop's stated size, so that no size of house is learned by heart

Reader = Callable[[Crops, np.ndarray], Channels]


@dataclass(frozen=True)
class Place:
    roofs: Sequence[Shape]
    usable: np.ndarray  # the positions of those that the raster shows whole
    blocks: Partition

    @classmethod
    def of(cls, roofs: Sequence[Shape], usable: np.ndarray) -> Place:
        pairs = box_pairs(np.array([each.bounds for each in roofs]), 0.1).tolist()
        touching = [(one, other) for one, other in pairs if roofs[one].distance(roofs[other]) < 0.1]
        return cls(roofs, usable, Partition(components(len(roofs), touching)))

    def examples(self, read: Reader, count: int, has_shadows: bool, rng: np.random.Generator) -> np.ndarray:
        """(example, row, column, channel) in half precision. The last channel is the true roof."""
        chosen = rng.choice(self.usable, count, replace=count > len(self.usable)).tolist()
        boxes = np.array([each.bounds for each in self.roofs])
        is_mapped = rng.random(len(boxes)) < rng.choice(MAPPED_SHARES)
        drawn: dict[int, Rings] = {}

        def spoilt(at: int) -> Rings:
            if at not in drawn:
                block = self.blocks.members(self.blocks.labels[[at]]).tolist()
                drawn.update(
                    zip(block, spoilt_block([self.roofs[n] for n in block], rng.choice(SPREADS_M), rng))
                )
            return drawn[at]

        outlines, true = zip(*(self._asked(at, spoilt(at), boxes, rng) for at in chosen))
        if has_shadows:
            slips = round(SHADOW_SHARE * count)
            outlines = (*_onto_shadows(outlines[:slips], read, rng), *outlines[slips:])
        crops = Crops.around(outlines)
        neighbours = [
            [ring for n in overlapping(boxes, box) if n != at and is_mapped[n] for ring in spoilt(n)]
            for at, box in zip(chosen, crops.boxes)
        ]
        own = crops.covered(outlines)
        stated = replace(crops, cells_m=crops.cells_m * rng.lognormal(0, SCALE_SPREAD, (count, 1)))
        inputs = network_inputs(stated, own, crops.covered(neighbours), read(crops, own))
        return np.concatenate([inputs, crops.covered(true)[..., None]], axis=3).astype(np.float16)

    def _asked(self, at: int, spoilt: Sequence, boxes: np.ndarray, rng: np.random.Generator) -> tuple:
        """The rings that the network is given, and those that it should mark."""
        roof = self.roofs[at]
        true = oriented_rings(roof)
        chance = rng.random()
        if chance > SEED_SHARE + EMPTY_SHARE:
            return spoilt, true
        axis = bounding_rectangle(true)[1]
        middle = complex(*roof.representative_point().coords[0])
        if chance < SEED_SHARE:
            return seed_at(middle + complex(*rng.normal(0, np.sqrt(roof.area) / 8, 2)), axis, rng), true
        for aside in middle + rng.normal(0, 12, (8, 2)) @ (1, 1j):
            if not overlapping(boxes, (aside.real - 2, aside.imag - 2, aside.real + 2, aside.imag + 2)):
                return seed_at(aside, axis, rng), []
        return spoilt, true


def _onto_shadows(outlines: Sequence[Rings], read: Reader, rng: np.random.Generator) -> list[Rings]:
    """Each slid along one of its axes by part of its width, to wherever the photo is darkest."""
    if not outlines:
        return []
    crops = Crops.around(outlines)
    brightness = read(crops, crops.covered(outlines)).values[0]
    widths_m = crops.cells_m[:, 1] * CELLS - 2 * MARGIN_M
    slides_m = np.minimum(widths_m * rng.uniform(0.2, 0.65, len(crops)), MOST_SLIDE_M) * crops.axes
    options = [
        [
            [ring + np.array([slide.real, slide.imag]) for ring in each]
            for each, slide in zip(outlines, slides_m * turn)
        ]
        for turn in (1, 1j, -1, -1j)
    ]
    darkest = np.argmin([np.sum(brightness * crops.covered(each), axis=(1, 2)) for each in options], axis=0)
    return [options[choice][at] for at, choice in enumerate(darkest)]


def simulated_examples(kind: str, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """At least `count`, a raster at a time."""
    while count > 0:
        town = simulated_town(rng)
        if len(town.roofs) < 3:
            continue
        place = Place.of(town.roofs, np.arange(len(town.roofs)))
        for _ in range(2):
            if kind == "heights":
                read = partial(height_channels, sensors.surface_model(town, rng))
            else:
                grid, colours = sensors.photo(town, rng)
                read = partial(photo_channels, grid, sensors.developed(colours, rng))
            examples = place.examples(read, min(2 * len(town.roofs), 120), kind == "photo", rng)
            count -= len(examples)
            yield examples


def real_examples(kind: str, name: str, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Half of a DSM's are as it is, and the others have simulated faults."""
    files = (
        (scene_file(name, "dsm.tif"), None) if kind == "heights" else (None, scene_file(name, "ortho.tif"))
    )
    with opened_rasters(*files) as rasters:
        scene = Scene.of(read_vector(scene_file(name, "truth.gpkg")), rasters)
        bounds = scene.extent.bounds
        grid, colours = scene.image.read(bounds) if scene.image else (scene.surfaces[0].window(bounds), None)
    bids = scene.table.column("bid")
    fields = [truth_of(name).fields[bids[each.row]] for each in scene.covered]
    usable = np.flatnonzero([each["scored"] and not each.get("absent") for each in fields])
    place = Place.of([each.shape for each in scene.covered], usable)
    size = max(PER_RASTER, grid.values.size // 3000)  # a large raster's faults take long to make
    for done in range(0, count, size):
        if colours is not None:
            read = partial(photo_channels, grid, sensors.developed(colours, rng))
        else:
            read = partial(height_channels, _degraded(grid, place, rng) if done // size % 2 else grid)
        yield place.examples(read, min(size, count - done), kind == "photo", rng)


def with_trees(dsm: Window, roofs: Sequence[Shape], per_hectare: float, rng: np.random.Generator) -> Window:
    is_built = ndimage.binary_dilation(dsm.within([ring for each in roofs for ring in oriented_rings(each)]))
    crowns = tree_crowns(dsm, is_built, per_hectare, rng)
    tops = np.where(crowns > 0, ground_of(dsm).values + crowns, -np.inf)
    return replace(dsm, values=np.maximum(dsm.values, tops).astype(np.float32))


def _degraded(dsm: Window, place: Place, rng: np.random.Generator) -> Window:
    dsm = with_trees(dsm, place.roofs, rng.choice([0, 15, 40]), rng)
    return sensors.with_faults(sensors.as_matched(dsm, rng) if rng.random() < 0.7 else dsm, rng)
