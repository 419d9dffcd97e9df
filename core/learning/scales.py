"""Fields at several scales. The wider ones are worked out on coarser grids, which costs far less."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..rasters import filters

LEVELS = 4  # each with cells twice as large as the one before
COARSEST = 2 ** (LEVELS - 1)  # a window starts and ends on whole cells of this many pixels
MARGIN_PX = 5 * COARSEST  # beyond this, no feature but the ground depends on the raster
BLUR_PX = 1.05  # of each level, in its own cells

Field = np.ndarray  # on the window's grid, or on one that is coarser by a power of two


def halved(values: np.ndarray) -> np.ndarray:
    rows = values[::2] + values[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25)


def pyramid(values: np.ndarray, start: int = 0) -> list[Field]:
    """Blurred at each level from `start`, which is that of `values`."""
    levels = [filters.blur(values, BLUR_PX)]
    for _ in range(start + 1, LEVELS):
        levels.append(filters.blur(halved(levels[-1]), BLUR_PX))
    return levels


def enlarged(field: Field, rows: int) -> np.ndarray:
    """On the grid that has this many rows."""
    factor = rows // len(field)
    return field if factor == 1 else field.repeat(factor, axis=1).repeat(factor, axis=0)


def squashed(values: np.ndarray, half: float) -> np.ndarray:
    """Between -1 and 1, and halfway there at `half`."""
    return values / (np.abs(values) + np.float32(half))


def laplacian(values: np.ndarray) -> np.ndarray:
    """Per cell."""
    result = np.zeros_like(values)
    around = values[:-2, 1:-1] + values[2:, 1:-1] + values[1:-1, :-2] + values[1:-1, 2:]
    result[1:-1, 1:-1] = around - 4 * values[1:-1, 1:-1]
    return result


def directions(east: np.ndarray, north: np.ndarray, half: float) -> Iterator[Field]:
    """At each coarser level: how strong the gradients are, and how far they share two directions, or four.

    Walls and roof faces do, and crowns do not.
    """
    size = np.sqrt(east * east + north * north) + np.float32(1e-6)
    strength = squashed(size, half)
    cosine = (east * east - north * north) / (size * size)
    sine = 2 * east * north / (size * size)
    parts = (1, cosine, sine, cosine * cosine - sine * sine, 2 * sine * cosine)
    for mean, *turns in zip(*(pyramid(halved(strength * each), 1) for each in parts)):
        yield mean
        for real, imaginary in (turns[:2], turns[2:]):
            yield np.sqrt(real * real + imaginary * imaginary) / (mean + np.float32(0.05))
