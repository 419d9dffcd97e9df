"""A grid of heights that is given as lines of x, y and z, in any order and with gaps."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..text import open_text
from .gdal import backend

LEAST_FILLED = 0.02  # of the grid; scattered points would give a vast and empty one
ON_GRID = 0.02  # of a cell


def write_as_geotiff(source: Path, target: Path) -> None:
    """Raises `OSError` if the points are not those of a grid."""
    with open_text(source, "latin-1") as file:
        lines = (_spaced(line) for line in file if line.lstrip()[:1] in tuple("0123456789+-."))
        try:
            points = np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2)
        except (ValueError, IndexError) as error:
            raise OSError(f"a line is not three numbers ({error})") from error
    points = points[np.isfinite(points).all(axis=1)]
    low = points[:, :2].min(axis=0)
    steps = np.array([_step(each) for each in points[:, :2].T])
    cells = (points[:, :2] - low) / steps
    width, height = np.rint(cells.max(axis=0)) + 1
    if np.abs(cells - np.rint(cells)).max() > ON_GRID or len(points) < LEAST_FILLED * width * height:
        raise OSError("its points are scattered, as a point cloud's are. Grid them first, as with gdal_grid")
    heights = np.full((int(height), int(width)), np.nan, np.float32)
    columns, rows = np.rint(cells).astype(np.intp).T
    heights[rows, columns] = points[:, 2]
    transform = (steps[0], 0, low[0] - steps[0] / 2, 0, -steps[1], low[1] + (height - 0.5) * steps[1])
    backend().write_geotiff(target, heights[::-1], transform, "")


def _spaced(line: str) -> str:
    """A comma is a decimal mark if anything else parts the numbers."""
    if ";" in line or ("." not in line and line.count(",") != 2):
        return line.replace(",", ".").replace(";", " ")
    return line.replace(",", " ")


def _step(coordinates: np.ndarray) -> float:
    distinct = np.unique(coordinates)
    if len(distinct) < 2:
        raise OSError("its points lie in one line")
    span = distinct[-1] - distinct[0]
    return float(span / np.rint(span / np.median(np.diff(distinct))))
