"""The network, a U-Net, in plain numpy. `make fit` trains it, and writes the files of its weights."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Maps = Any  # numpy's arrays here, and torch's in training
Weights = Mapping[str, np.ndarray]  # of a layer: (row, column, in, out) by its name, and (out,) as its bias

FOLDER = Path(__file__).parent


class Layer(NamedTuple):
    """A convolution. All but the last are followed by a rectifier."""

    outputs: int
    size: int = 3
    stride: int = 1


LAYERS = {
    "stem": Layer(32, size=4, stride=2),
    "fine": Layer(32),
    "to_middle": Layer(48, size=4, stride=2),
    "middle": Layer(48),
    "to_coarse": Layer(64, size=4, stride=2),
    "coarse": Layer(64),
    "coarse_again": Layer(64),
    "from_coarse": Layer(48, size=1),
    "middle_again": Layer(48),
    "from_middle": Layer(32, size=1),
    "fine_again": Layer(32),
    "head": Layer(4),  # the log odds of the four cells that the stem took as one
}


def through_layers(inputs: Maps, layer: Callable[[str, Maps], Maps], doubled: Callable[[Maps], Maps]) -> Maps:
    """How the layers are joined. Training passes its own two operations."""
    fine = layer("fine", layer("stem", inputs))
    middle = layer("middle", layer("to_middle", fine))
    coarse = layer("coarse_again", layer("coarse", layer("to_coarse", middle)))
    middle = layer("middle_again", middle + doubled(layer("from_coarse", coarse)))
    fine = layer("fine_again", fine + doubled(layer("from_middle", middle)))
    return layer("head", fine)


@cache
def weights_of(kind: str) -> Weights:
    """`kind` is "heights" or "photo"."""
    return read_weights(FOLDER / f"{kind}.npz")


def read_weights(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def log_odds(inputs: np.ndarray, weights: Weights) -> np.ndarray:
    """(crop, row, column): that each cell is the roof's, from (crop, row, column, channel) inputs."""

    def layer(name: str, maps: np.ndarray) -> np.ndarray:
        outputs = _convolved(maps, weights[name], LAYERS[name].stride)
        outputs += weights[f"{name}_bias"]
        return outputs if name == "head" else np.maximum(outputs, 0, out=outputs)

    fours = through_layers(inputs, layer, lambda maps: maps.repeat(2, axis=1).repeat(2, axis=2))
    return fours.reshape(*fours.shape[:3], 2, 2).swapaxes(2, 3).reshape(inputs.shape[:3])


def _convolved(maps: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    """As one product of matrices, with zeros beyond the rim."""
    size = len(kernel)
    rim = (size - 1) // 2
    count, rows, columns, channels = maps.shape
    padded = np.zeros((count, rows + 2 * rim, columns + 2 * rim, channels), np.float32)
    padded[:, rim : rim + rows, rim : rim + columns] = maps
    patches = sliding_window_view(padded, (size, size), axis=(1, 2))[:, ::stride, ::stride]
    patches = np.moveaxis(patches, 3, 5).reshape(-1, size * size * channels)
    return (patches @ kernel.reshape(-1, kernel.shape[3])).reshape(
        count, rows // stride, columns // stride, -1
    )
