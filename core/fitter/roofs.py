"""Running the fitter on a scene's rasters, a few footprints at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable, NamedTuple

import numpy as np
from scipy.special import expit

from ..data.footprint import Footprint
from ..execution.batches import batches
from ..execution.progress import SILENT, Progress
from ..execution.tiles import tiles_of
from ..maths.geometry import Bounds, bounds_around, grow, overlapping
from ..rasters.image import Image
from ..rasters.surface import Surface
from . import network
from .channels import Channels, height_channels, network_inputs, photo_channels
from .crops import Crops, Rings
from .marks import Marks

TILE_M = 150.0  # bounds the memory of a raster's window
CROPS_AT_ONCE = 4  # whose layers stay in the processor's cache
MOST_ROUNDS = 6  # of following a roof, each by up to a margin on every side
LEAST_SEEN = 0.5  # of a footprint; with less on data, a raster says nothing of it

Reader = Callable[[Crops, np.ndarray], Channels]


class Outlines(NamedTuple):
    """The footprints of a place, each of which may be another's neighbour."""

    rings: Sequence[Rings]
    boxes: np.ndarray  # (footprint, 4)

    @classmethod
    def of(cls, footprints: Sequence[Footprint]) -> Outlines:
        return cls(
            [each.rings for each in footprints], np.reshape([each.bounds for each in footprints], (-1, 4))
        )


@dataclass(frozen=True)
class Fitter:
    """Each raster has a network of its own. Where both have data, their log odds are averaged."""

    dsm: Surface | None
    image: Image | None

    def marks(
        self,
        outlines: Outlines,
        chosen: np.ndarray,
        progress: Progress = SILENT,
        prompts: Sequence[Rings] = (),
    ) -> Marks:
        """For the outlines at these positions, or for `prompts` that stand in their places.

        A prompt of no outline has the position -1. The result takes some 30 kB for each.
        """
        prompts = prompts or [outlines.rings[at] for at in chosen]
        crops = Crops.around(prompts)
        boxes = crops.boxes
        tiles = tiles_of(range(len(chosen)), (boxes[:, :2] + boxes[:, 2:]) / 2, TILE_M)
        parts: list[Marks] = []
        for done, tile in enumerate(tiles):
            progress.report(done / len(tiles))
            readers = dict(self._readers(bounds_around(boxes[tile].reshape(-1, 2))))
            for batch in (tile[each] for each in batches(len(tile), CROPS_AT_ONCE)):
                progress.check()
                neighbours = [
                    [
                        ring
                        for n in overlapping(outlines.boxes, boxes[at])
                        if n != chosen[at]
                        for ring in outlines.rings[n]
                    ]
                    for at in batch
                ]
                parts.append(
                    _marked(crops[np.array(batch)], [prompts[at] for at in batch], neighbours, readers)
                )
        return Marks.joined(parts)[np.argsort(np.concatenate(tiles))]

    def followed(self, outlines: Outlines, marks: Marks, chosen: np.ndarray | None = None) -> Marks:
        """With each roof that reaches the rim of its crop marked again, on crops that follow it outward.

        Unless `chosen` says otherwise, the marks are those of the first outlines.
        """
        chosen = np.arange(len(marks)) if chosen is None else chosen
        marks = marks[np.arange(len(marks))]
        for _ in range(MOST_ROUNDS):
            if not len(cut := np.flatnonzero(marks.reach_the_rim)):
                break
            marks[cut] = self.marks(outlines, chosen[cut], prompts=marks[cut].rectangles())
        return marks

    def _readers(self, bounds: Bounds) -> Iterator[tuple[str, Reader]]:
        if self.dsm:
            yield "heights", partial(height_channels, self.dsm.window(grow(bounds, 2 * self.dsm.pixel_m)))
        if self.image:
            grid, colours = self.image.read(grow(bounds, 2 * self.image.pixel_m))
            usual = np.array(self.image.usual[: len(colours)], np.float32)[:, None, None]
            yield "photo", partial(photo_channels, grid, colours / usual)


def _marked(
    crops: Crops, prompts: Sequence[Rings], neighbours: Sequence[Rings], readers: dict[str, Reader]
) -> Marks:
    own = crops.covered(prompts)
    others = crops.covered(neighbours)
    log_odds = np.zeros_like(own)
    counts = np.zeros(len(crops), np.float32)
    for kind, read in readers.items():
        channels = read(crops, own)
        is_seen = np.sum(channels.seen * own, axis=(1, 2)) > LEAST_SEEN * own.sum(axis=(1, 2))
        inputs = network_inputs(crops, own, others, channels)
        log_odds += is_seen[:, None, None] * _log_odds(inputs, kind, is_alone=len(readers) == 1)
        counts += is_seen
    chances = np.where(counts[:, None, None] > 0, expit(log_odds / counts.clip(1)[:, None, None]), own)
    return Marks(crops.centres, crops.axes, crops.cells_m, chances, own, others, counts > 0)


def _log_odds(inputs: np.ndarray, kind: str, is_alone: bool) -> np.ndarray:
    """A network that is alone also sees each crop turned half round, so that two opinions are averaged."""
    weights = network.weights_of(kind)
    if not is_alone:
        return network.log_odds(inputs, weights)
    upright, turned = np.split(network.log_odds(np.concatenate([inputs, inputs[:, ::-1, ::-1]]), weights), 2)
    return (upright + turned[:, ::-1, ::-1]) / 2
