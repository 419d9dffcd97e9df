"""A smooth field through the buildings' shifts: their common offset, and cubic B-splines for the rest.

Each spline's coefficient is drawn towards 0, so the field fades to the offset where there are no buildings.
The splines' spacing and that pull are chosen by cross-validation.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.pose import common_offset_m
from ...execution.progress import Progress

SPACINGS_M = (25.0, 50.0, 100.0, 200.0, 400.0)  # that are tried: from a house to a district
PULLS = (0.003, 0.03, 0.3, 3.0)  # of a coefficient towards 0, in buildings
FOLDS = 5  # of the cross-validation
MAX_CHECKED = 3000  # buildings, in the middle of the scene
LEAST_GAIN_M = 0.05  # of held-out error, without which one shift is enough
OUTLIER_M = 1.5  # a building that is this far off the field counts half
ROUNDS = 2  # of least squares; the second weighs outliers down
_ROW = np.int64(1 << 32)  # a node's key is its row times this, plus its column


class Shifts(NamedTuple):
    places: np.ndarray  # (building, 2), as drawn
    shifts_m: np.ndarray  # (building, 2)
    groups: np.ndarray  # whose buildings are held out together, since they move together

    def subset(self, chosen: np.ndarray) -> Shifts:
        return Shifts(self.places[chosen], self.shifts_m[chosen], self.groups[chosen])


@dataclass(frozen=True)
class ShiftField:
    offset_m: np.ndarray
    spacing_m: float
    nodes: np.ndarray  # sorted keys; none if one shift is enough
    coefficients_m: np.ndarray  # (node, 2)

    @classmethod
    def even(cls, offset_m: np.ndarray) -> ShiftField:
        return cls(offset_m, SPACINGS_M[2], np.empty(0, np.int64), np.empty((0, 2)))

    @property
    def is_even(self) -> bool:
        return not len(self.nodes)

    @property
    def reach_m(self) -> float:
        """Further than this from all buildings, little but the offset is left."""
        return 2 * self.spacing_m

    def at(self, points: np.ndarray) -> np.ndarray:
        """(n, 2) shifts at (n, 2) finite points."""
        if self.is_even:
            return np.tile(self.offset_m, (len(points), 1))
        keys, weights = _splines(points, self.spacing_m)
        at = np.searchsorted(self.nodes, keys).clip(0, len(self.nodes) - 1)
        weights *= self.nodes[at] == keys
        return self.offset_m + np.einsum("pn,pni->pi", weights, self.coefficients_m[at])


class FieldFit(NamedTuple):
    field: ShiftField
    error_m: float | None  # the mean, on buildings that were held out; None with a single group


def fit_field(shifts: Shifts, progress: Progress) -> FieldFit:
    even = ShiftField.even(common_offset_m(shifts.shifts_m))
    distances_m = np.hypot(*(shifts.places - np.median(shifts.places, axis=0)).T)
    checked = shifts.subset(np.sort(np.argsort(distances_m)[:MAX_CHECKED]))
    folds = np.unique(checked.groups, return_inverse=True)[1] % FOLDS
    if not folds.any():
        return FieldFit(even, None)

    def error_m(spacing_m: float | None, pull: float = 0.0) -> float:
        misses_m = []
        for fold in np.unique(folds):
            known = checked.subset(folds != fold)
            unknown = checked.subset(folds == fold)
            if spacing_m:
                found = _fitted(known, spacing_m, pull)
            else:
                found = ShiftField.even(common_offset_m(known.shifts_m))
            misses_m.append(found.at(unknown.places) - unknown.shifts_m)
        return float(np.hypot(*np.concatenate(misses_m).T).mean())

    errors_m = {}
    for done, choice in enumerate(choices := list(itertools.product(SPACINGS_M, PULLS))):
        progress.report(done / len(choices))
        errors_m[choice] = error_m(*choice)
    best = min(errors_m, key=errors_m.__getitem__)
    even_error_m = max(error_m(None), float(np.hypot(*(shifts.shifts_m - even.offset_m).T).mean()))
    if errors_m[best] > even_error_m - LEAST_GAIN_M:
        return FieldFit(even, even_error_m)
    return FieldFit(_fitted(shifts, *best), errors_m[best])


def _fitted(shifts: Shifts, spacing_m: float, pull: float) -> ShiftField:
    offset_m = common_offset_m(shifts.shifts_m)
    rest_m = shifts.shifts_m - offset_m
    keys, values = _splines(shifts.places, spacing_m)
    nodes, columns = np.unique(keys.ravel(), return_inverse=True)
    starts = np.arange(0, keys.size + 1, keys.shape[1])
    design = sparse.csr_matrix((values.ravel(), columns, starts), (len(keys), len(nodes)))
    weights = np.ones(len(keys))
    for _ in range(ROUNDS):
        weighted = design.T @ sparse.diags(weights)
        normal = weighted @ design + pull * sparse.identity(len(nodes))
        coefficients_m = splu(normal.tocsc()).solve(weighted @ rest_m)
        weights = 1 / (1 + np.square(design @ coefficients_m - rest_m).sum(axis=1) / OUTLIER_M**2)
    return ShiftField(offset_m, spacing_m, nodes, coefficients_m)


def _splines(points: np.ndarray, spacing_m: float) -> tuple[np.ndarray, np.ndarray]:
    """(point, 16) keys of the nodes around each point, and their splines' values there."""
    cells, shares = np.divmod(points / spacing_m, 1)
    steps = np.arange(-1, 3)
    away = np.abs(shares[:, :, None] - steps)
    values = ((2 - away) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6
    columns, rows = (cells.astype(np.int64)[:, :, None] + steps).transpose(1, 0, 2)
    keys = rows[:, :, None] * _ROW + columns[:, None]
    return keys.reshape(-1, 16), (values[:, 1, :, None] * values[:, 0, None]).reshape(-1, 16)
