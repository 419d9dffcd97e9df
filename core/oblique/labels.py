"""Label images, from the user's files or made by the user's model."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..choices import DEFAULT_CLASSES
from ..errors import BadSetting
from ..execution.progress import Progress
from ..outlines.network import Network
from .camera import Camera
from .pictures import opened

HELD_IMAGES = 12  # enough for the views of one building, however many the flight has
_COLOUR = 1 << 24  # sets colours apart from class numbers


class Label(IntEnum):
    OTHER = 0
    FACADE = 1
    ROOF = 2
    GROUND = 3
    VEGETATION = 4


Labels = Callable[[Camera], np.ndarray]
Labeller = Callable[[Camera, Path], np.ndarray]  # from its photo
ClassMap = dict[int, Label]


def class_map(text: str) -> ClassMap:
    try:
        found = {
            int(value[1:], 16) + _COLOUR if value.startswith("#") else int(value): Label[name.upper()]
            for name, values in (each.split("=") for each in text.replace(" ", "").split(","))
            for value in values.split("+")
        }
    except (KeyError, ValueError):
        found = {}
    if not {Label.FACADE, Label.ROOF, Label.GROUND} <= set(found.values()):
        raise BadSetting("The class map", f"“{text}”", f"at least the first three of {DEFAULT_CLASSES}")
    return found


def from_files(paths: dict[Camera, Path], classes: ClassMap) -> Labels:
    by_colour = max(classes) >= _COLOUR

    @lru_cache(HELD_IMAGES)
    def read(camera: Camera) -> np.ndarray:
        with opened(paths[camera]) as picture:
            values = np.asarray(picture.convert("RGB") if by_colour else picture)
        if by_colour:
            values = values @ np.array([1 << 16, 1 << 8, 1], np.int32) + _COLOUR
        elif values.ndim == 3:
            if (values[..., 0] != values[..., min(2, values.shape[2] - 2)]).any():
                given = f"numbers, since {paths[camera]} is in colour"
                raise BadSetting("The class map", given, "its colours, such as facade=#ff0000 (--classes)")
            values = values[..., 0]
        return _mapped(values, classes)

    return read


def by_network(network: Network, classes: ClassMap, progress: Progress) -> Labeller:
    def labels(_: Camera, photo: Path) -> np.ndarray:
        with opened(photo) as picture:
            colours = np.asarray(picture.convert("RGB"), np.float32).transpose(2, 0, 1) / 255
        return _mapped(network.votes(colours, progress).argmax(axis=0), classes)

    return labels


def from_photos(photos: dict[Camera, Path], labeller: Labeller, store: Path) -> Labels:
    """Each photo is labelled once. Its labels wait in the folder `store`."""
    kept = {camera: store / f"{number}.npz" for number, camera in enumerate(photos)}

    @lru_cache(HELD_IMAGES)
    def read(camera: Camera) -> np.ndarray:
        if not kept[camera].exists():
            np.savez_compressed(kept[camera], labels=labeller(camera, photos[camera]))
        with np.load(kept[camera]) as stored:
            return stored["labels"]

    return read


def _mapped(values: np.ndarray, classes: ClassMap) -> np.ndarray:
    labels = np.zeros(values.shape, np.uint8)
    for value, label in classes.items():
        labels[values == value] = label
    return labels
