"""Running the user's ONNX segmentation model over pictures of any size (Gui and Qin 2021, 3.1)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..data.raster import Window
from ..errors import BadModel, MissingExtra
from ..execution.progress import SILENT, Progress
from ..maths.geometry import Bounds, grow
from ..rasters.image import Image

DEFAULT_SIDE_PX = 256  # for a model that takes any size
BORDER_SHARE = 1 / 8  # of each side, where a model sees too little to be believed
OVERLAP = 0.5  # of a tile's side, with the next
INSTANCE_UNIT_M2 = 100.0  # the paper's weight has no stated unit; in this one its thresholds suit houses
INSTANCE_THRESHOLD = 0.15  # of that weight, from which a segment is taken
INSTANCE_SCORE = 0.5  # by the model itself, from which a segment counts at all


class Network:
    """Takes (1, 3, height, width) colours from 0 to 1."""

    def __init__(self, path: Path) -> None:
        try:
            import onnxruntime
        except ImportError as error:
            raise MissingExtra("Running an ONNX model", "onnxruntime", "onnx") from error
        self.path = path
        try:
            self._session = onnxruntime.InferenceSession(str(path), providers=["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no other base
            raise BadModel(path, f"it cannot be loaded ({error})") from error
        self._input = self._session.get_inputs()[0]
        self.side_px = side if isinstance(side := self._input.shape[-1], int) else DEFAULT_SIDE_PX
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map

    def outputs(self, tile: np.ndarray) -> dict[str, np.ndarray]:
        given = np.ascontiguousarray(tile[None] if len(self._input.shape) == 4 else tile, np.float32)
        try:
            results = self._session.run(None, {self._input.name: given})
        except Exception as error:
            raise BadModel(self.path, f"it refuses a picture of shape {given.shape} ({error})") from error
        return dict(zip((each.name for each in self._session.get_outputs()), results))

    def classes(self, tile: np.ndarray) -> np.ndarray:
        scores = next(iter(self.outputs(tile).values()))
        if scores.ndim != 4 or scores.shape[2:] != tile.shape[1:]:
            raise BadModel(
                self.path, f"its output has the shape {scores.shape}, and not (1, classes, height, width)"
            )
        if scores.shape[1] > 1:
            return scores[0].argmax(axis=0)
        return (scores[0, 0] > (0.5 if 0 <= scores.min() <= scores.max() <= 1 else 0)).astype(np.intp)

    def votes(self, colours: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's share of the votes, from overlapping tiles seen four ways up: (class, row, column)."""
        side = self.side_px
        border = int(self.side_px * BORDER_SHARE)
        _, height, width = colours.shape
        rims = [(0, 0), (border, side), (border, side)]
        padded = np.pad(np.broadcast_to(colours, (3, height, width)), rims, "reflect")
        counts = np.zeros((2, *padded.shape[1:]), np.uint8)
        inner = slice(border, side - border)
        stride = int(side * (1 - OVERLAP))
        for top, left in itertools.product(range(0, height, stride), range(0, width, stride)):
            for turns in range(4):
                progress.check()
                tile = np.rot90(padded[:, top : top + side, left : left + side], turns, (1, 2))
                found = np.rot90(self.classes(tile), -turns)[inner, inner]
                if (new_classes := found.max() + 1 - len(counts)) > 0:
                    counts = np.pad(counts, [(0, new_classes), (0, 0), (0, 0)])
                under_tile = counts[:, top : top + side, left : left + side]
                under_tile[:, inner, inner] += found == np.arange(len(counts))[:, None, None]
        counts = counts[:, border : border + height, border : border + width]
        return counts / counts.sum(axis=0, dtype=np.float32)

    def instances(self, tile: np.ndarray) -> np.ndarray:
        """The (instance, row, column) masks of a model such as Mask R-CNN."""
        outputs = self.outputs(tile)
        fitting = (each for each in outputs.values() if each.ndim >= 3 and each.shape[-2:] == tile.shape[1:])
        masks = next(fitting, None)
        if masks is None:
            raise BadModel(self.path, "it gives no masks of the picture's size")
        masks = masks.reshape(-1, *tile.shape[1:]) > 0.5
        return masks[outputs["scores"].ravel() >= INSTANCE_SCORE] if "scores" in outputs else masks


@dataclass(frozen=True)
class NetworkMask:
    image: Image
    semantic: Network
    instance: Network | None
    building_class: int
    progress: Progress

    @property
    def pixel_m(self) -> float:
        return self.image.pixel_m

    def probability(self, bounds: Bounds) -> Window:
        border_m = self.semantic.side_px * BORDER_SHARE * self.image.pixel_m
        window, colours = self.image.read(grow(bounds, border_m))
        upright = self.image.as_bytes(colours)[:, ::-1] / 255
        votes = self.semantic.votes(upright, self.progress)
        chances = votes[self.building_class] if self.building_class < len(votes) else 0 * votes[0]
        if self.instance:
            three_bands = np.broadcast_to(upright, (3, *chances.shape))
            _fuse(chances, three_bands, self.instance, window.pixel_m, self.progress)
        known = np.where(window.values > 0, chances[::-1], np.float32("nan"))
        return replace(window, values=known).cut(bounds)[0]


def _fuse(
    chances: np.ndarray, colours: np.ndarray, network: Network, pixel_m: float, progress: Progress
) -> None:
    """A segment that is small and fills its box replaces the semantic result there (equation 2)."""
    side = network.side_px
    height, width = chances.shape
    padded = np.pad(colours, [(0, 0), (0, side), (0, side)])
    for top, left in itertools.product(range(0, height, side), range(0, width, side)):
        progress.check()
        area = chances[top : top + side, left : left + side]
        taken = []
        masks = network.instances(padded[:, top : top + side, left : left + side])
        for mask in masks[:, : len(area), : area.shape[1]]:
            if mask.any():
                box = tuple(slice(axis.min(), axis.max() + 1) for axis in np.nonzero(mask))
                if mask.sum() / mask[box].size ** 2 * INSTANCE_UNIT_M2 / pixel_m**2 > INSTANCE_THRESHOLD:
                    area[box] = 0
                    taken.append(mask)
        for mask in taken:
            area[mask] = 1
