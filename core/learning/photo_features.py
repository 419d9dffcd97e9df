"""What a photo says of each pixel. Some features have a direction, since a scene's shadows all have one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..rasters import filters
from .lines import evenness, straight_edges
from .scales import Field, directions, halved, laplacian, pyramid, squashed

BLACK = 0.08  # of a band's usual value; added before the logarithm, which would magnify noise in shadows


def photo_features(bands: np.ndarray) -> Iterator[Field]:
    """Of (band, row, column) values, each band as a share of its usual one."""
    logs = np.log(bands + np.float32(BLACK))
    brightness = logs[:3].mean(axis=0)
    tints = [logs[0] - logs[2], logs[1] - brightness] if len(logs) > 1 else []
    tints += [logs[3] - logs[0]] if len(logs) > 3 else []
    for channel in (brightness, *tints):
        yield channel
        yield from pyramid(channel)

    for channel, half in ((brightness, 0.1), *((each, 0.03) for each in tints[:2])):
        east, north = filters.gradient(channel, 1.0)
        edges = squashed(np.sqrt(east * east + north * north), half)
        yield edges
        yield filters.blur(edges, 1.05)
        yield filters.spread(np.minimum, filters.blur(edges, 1.05), 2)
        if channel is brightness:
            yield from directions(east, north, half)
        else:
            yield from pyramid(halved(edges), 1)[:2]

    for surface in (brightness, halved(brightness)):
        yield from evenness(surface, 0.3)
        east, north = filters.gradient(surface, 1.0)
        size = np.sqrt(east * east + north * north) + np.float32(0.03)
        yield from straight_edges(east / size, north / size)

    levels = pyramid(brightness)
    for blurred in levels:
        yield from (squashed(each, 0.15) for each in filters.gradient(blurred, 1.0))
    yield squashed(laplacian(levels[0]), 0.1)
    for blurred in levels[:3]:
        yield filters.spread(np.minimum, blurred, 2)
        yield filters.spread(np.maximum, blurred, 2)
    darkest = filters.spread(np.minimum, levels[1], 1)
    for axis in (0, 1):
        yield from (np.roll(darkest, step, axis) for step in (-3, 3))
