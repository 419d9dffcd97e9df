"""True outlines, spoilt as real ones are. They are lists of closed (corner, 2) rings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import Polygon

from footprint_aligner.core.fitter.crops import Rings, bounding_rectangle, rectangle
from footprint_aligner.core.maths.geometry import Shape, oriented_rings, polygons

SPREADS_M = (
    0.0,
    0.0,
    0.15,
    0.3,
    0.5,
    0.7,
    0.9,
    1.2,
)  # of a side's error, from a register's to a hasty sketch's
FREEDOM = 4  # of the Student distribution of those errors
SLIP_SHARE = 0.12  # of blocks, that registration has left off their roofs by about this much:
SLIP_M = 1.6
GRID_M = 0.5  # to which vector tiles round their corners
SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j]) / 2


def spoilt_block(shapes: Sequence[Shape], spread_m: float, rng: np.random.Generator) -> list[Rings]:
    """Footprints that touch. They either keep their shared walls, or are each drawn by themselves."""
    swell_m = rng.normal(-0.1, 0.2) * (rng.random() < 0.7)
    slip_m = SLIP_M if rng.random() < SLIP_SHARE else 0.15 + 0.3 * spread_m
    shift = complex(*rng.normal(0, slip_m, 2))
    if len(shapes) > 1 and rng.random() < 0.6:
        return _stretched([oriented_rings(each) for each in shapes], spread_m, swell_m, shift, rng)
    outlines = [_generalised(each, spread_m, rng) for each in shapes]
    return [_stretched([each], spread_m, swell_m, shift, rng)[0] for each in outlines]


def seed_at(point: complex, axis: complex, rng: np.random.Generator) -> Rings:
    """A small square, such as a click or a detector's find starts from."""
    turn = axis if rng.random() < 0.5 else np.exp(2j * np.pi * rng.random())
    return [rectangle(point, turn, rng.uniform(3, 7) * (1 + 1j))]


def _generalised(shape: Shape, spread_m: float, rng: np.random.Generator) -> Rings:
    """Perhaps as a rectangle, simplified, without a corner or a whole end, or with a false wing."""
    rings = oriented_rings(shape)
    if rng.random() > 0.15 + spread_m:
        return rings
    centre, axis, size = bounding_rectangle(rings)

    def box(middle: complex, sides: complex) -> Polygon:
        return Polygon(rectangle(centre + axis * middle, axis, sides))

    corner = rng.choice(SQUARE)
    corner = complex(corner.real * size.real, corner.imag * size.imag)
    side = rng.choice([corner.real, 1j * corner.imag])
    kind = rng.random()
    if kind < 0.45:
        filled = shape.area / (size.real * size.imag)
        shape = box(0, size * filled ** rng.uniform(0, 0.6))
    elif kind < 0.57:
        shape = shape.simplify(rng.uniform(0.5, 2.5))
    elif kind < 0.68:
        shape = shape.difference(box(corner, size * rng.uniform(0.3, 1)))
    elif kind < 0.88:
        shape = shape.difference(box(side * (2.1 - rng.uniform(0.3, 1)), 1.1 * size))
    else:
        shape = shape.union(box((corner + side) / 2 + side * rng.uniform(0, 0.45), size / 2))
    shape = max(polygons(shape), key=lambda each: each.area, default=Polygon())
    return oriented_rings(shape) if shape.area > 4 else rings


def _stretched(
    outlines: Sequence[Rings], spread_m: float, swell_m: float, shift: complex, rng: np.random.Generator
) -> list[Rings]:
    """Together: each side of their bounding rectangle moves by itself, and the whole turns and shifts."""
    centre, axis, size = bounding_rectangle([ring for each in outlines for ring in each])
    sides_m = np.array([size.real, size.imag])
    outward_m = np.clip(swell_m + spread_m * rng.standard_t(FREEDOM, (2, 2)) * 0.8, -0.25 * sides_m, 4)
    scales = 1 + outward_m.sum(axis=0) / sides_m
    shift += axis * complex(*(outward_m[0] - outward_m[1])) / 2
    turn = np.exp(1j * rng.standard_t(FREEDOM) * min(0.06, 0.5 / size.real) * (0.15 + spread_m))
    grid_m = GRID_M * (rng.random() < 0.4) * (spread_m > 0)

    def moved(ring: np.ndarray) -> np.ndarray:
        local = (ring @ (1, 1j) - centre) / axis
        ring = _as_ring(centre + shift + axis * turn * (local.real * scales[0] + 1j * local.imag * scales[1]))
        return np.round(ring / grid_m) * grid_m if grid_m and size.imag > 3 else ring

    return [[moved(ring) for ring in outline] for outline in outlines]


def _as_ring(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
