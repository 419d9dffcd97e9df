"""A smooth field through shifts, any of which may be an outlier. Carrying and refitting both use it.

The field is the shifts' median, plus cubic B-splines for the rest. Each spline's coefficient is drawn towards
0, so the field fades to the median where there are no shifts. Cross-validation chooses the splines' spacing
and that pull.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

SPACINGS_M = (25.0, 50.0, 100.0, 200.0, 400.0)  # that are tried: from a house to a district
PULLS = (0.003, 0.03, 0.3, 3.0)  # of a coefficient towards 0, in shifts' weights
FOLDS = 5  # of the cross-validation
MAX_CHECKED = 3000  # shifts, in the middle of the scene; this bounds the cross-validation's time
LEAST_GAIN_M = 0.05  # of held-out error, without which the simpler model is enough
CLEAR_GAIN = 1.645  # standard errors that such a gain must reach: a one-sided test at 5%
MOST_MISS_M = 3.0  # in such a gain, a larger miss is another roof, and no worse
OUTLIER_M = 1.5  # a shift that is this far off the field counts half
ROUNDS = 2  # of least squares; the second weighs outliers down
_ROW = np.int64(1 << 32)  # a node's key is its row times this, plus its column


class Shifts(NamedTuple):
    places: np.ndarray  # (n, 2), in metres
    shifts_m: np.ndarray  # (n, 2)
    groups: np.ndarray  # (n,): the shifts of one group are held out together, since they are not independent

    def subset(self, chosen: np.ndarray) -> Shifts:
        return Shifts(self.places[chosen], self.shifts_m[chosen], self.groups[chosen])


@dataclass(frozen=True)
class ShiftField:
    offset_m: np.ndarray
    spacing_m: float
    nodes: np.ndarray  # sorted keys; none if one shift is enough
    coefficients_m: np.ndarray  # (node, 2)

    @classmethod
    def even(cls, shifts: Shifts) -> ShiftField:
        """The field that has the shifts' median everywhere."""
        offset_m = np.median(shifts.shifts_m, axis=0)
        return cls(offset_m, SPACINGS_M[2], np.empty(0, np.int64), np.empty((0, 2)))

    @property
    def is_even(self) -> bool:
        return not len(self.nodes)

    @property
    def reach_m(self) -> float:
        """The distance in metres from the nearest shift, beyond which little but the offset is left."""
        return 2 * self.spacing_m

    def at(self, points: np.ndarray) -> np.ndarray:
        """The (n, 2) shifts in metres at (n, 2) finite points."""
        if self.is_even:
            return np.tile(self.offset_m, (len(points), 1))
        keys, weights = _splines(points, self.spacing_m)
        at = np.searchsorted(self.nodes, keys).clip(0, len(self.nodes) - 1)
        weights *= self.nodes[at] == keys
        return self.offset_m + np.einsum("pn,pni->pi", weights, self.coefficients_m[at])


class FieldFit(NamedTuple):
    field: ShiftField
    misses_m: np.ndarray  # (checked,): how far each shift lies from the field of the other folds
    is_significant: bool  # whether the field foresees the shifts clearly better than no shift at all does

    @property
    def error_m(self) -> float | None:
        """The mean held-out error in metres, or None if there was only one group."""
        return float(self.misses_m.mean()) if len(self.misses_m) else None


def fit_field(shifts: Shifts, report: Callable[[float], None]) -> FieldFit:
    """The field that best foresees held-out shifts. `report` is told the share of the work that is done."""
    even = ShiftField.even(shifts)
    distances_m = np.hypot(*(shifts.places - np.median(shifts.places, axis=0)).T)
    checked = shifts.subset(np.sort(np.argsort(distances_m)[:MAX_CHECKED]))
    folds = np.unique(checked.groups, return_inverse=True)[1] % FOLDS
    if not folds.any():
        return FieldFit(even, np.empty(0), False)

    def misses_m(fit: Callable[[Shifts], ShiftField]) -> np.ndarray:
        foreseen_m = np.empty_like(checked.shifts_m)
        for fold in np.unique(folds):
            is_held_out = folds == fold
            foreseen_m[is_held_out] = fit(checked.subset(~is_held_out)).at(checked.places[is_held_out])
        return np.hypot(*(foreseen_m - checked.shifts_m).T)

    choices = list(itertools.product(SPACINGS_M, PULLS))
    trials_m = []
    for done, (spacing_m, pull) in enumerate(choices):
        report(done / len(choices))
        trials_m.append(misses_m(partial(_fitted, spacing_m=spacing_m, pull=pull)))
    best = int(np.argmin(np.mean(trials_m, axis=1)))

    # The middle may agree on one shift while the rest of the scene does not.
    even_misses_m = misses_m(ShiftField.even)
    scatter_m = np.hypot(*(shifts.shifts_m - even.offset_m).T).mean()
    even_misses_m += max(scatter_m - even_misses_m.mean(), 0)
    sizes_m = np.hypot(*checked.shifts_m.T)
    if _is_clear_gain(trials_m[best], even_misses_m):
        return FieldFit(
            _fitted(shifts, *choices[best]), trials_m[best], _is_clear_gain(trials_m[best], sizes_m)
        )
    return FieldFit(even, even_misses_m, _is_clear_gain(even_misses_m, sizes_m))


def _is_clear_gain(misses_m: np.ndarray, rival_misses_m: np.ndarray) -> bool:
    """Whether (n,) misses are clearly smaller than a rival's misses of the same shifts."""
    gains_m = np.minimum(rival_misses_m, MOST_MISS_M) - np.minimum(misses_m, MOST_MISS_M)
    standard_error_m = gains_m.std(ddof=1) / np.sqrt(len(gains_m))
    return bool(gains_m.mean() > max(LEAST_GAIN_M, CLEAR_GAIN * standard_error_m))


def _fitted(shifts: Shifts, spacing_m: float, pull: float) -> ShiftField:
    """The field with these splines, by reweighted ridge regression."""
    offset_m = np.median(shifts.shifts_m, axis=0)
    rest_m = shifts.shifts_m - offset_m
    keys, values = _splines(shifts.places, spacing_m)
    nodes, columns = np.unique(keys.ravel(), return_inverse=True)
    starts = np.arange(0, keys.size + 1, keys.shape[1])
    design = sparse.csr_matrix((values.ravel(), columns, starts), (len(keys), len(nodes)))
    weights = np.ones(len(keys))
    for _ in range(ROUNDS):
        weighted = design.T @ sparse.diags(weights)
        normal = weighted @ design + pull * sparse.identity(len(nodes))
        # The matrix is positive definite, so a symmetric ordering without pivoting is safe, and faster.
        factors = splu(normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        coefficients_m = factors.solve(weighted @ rest_m)
        weights = 1 / (1 + np.square(design @ coefficients_m - rest_m).sum(axis=1) / OUTLIER_M**2)
    return ShiftField(offset_m, spacing_m, nodes, coefficients_m)


def _splines(points: np.ndarray, spacing_m: float) -> tuple[np.ndarray, np.ndarray]:
    """The (n, 16) keys of the nodes around (n, 2) points, and their splines' values there."""
    cells, shares = np.divmod(points / spacing_m, 1)
    steps = np.arange(-1, 3)
    away = np.abs(shares[:, :, None] - steps)
    values = ((2 - away) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6
    columns, rows = (cells.astype(np.int64)[:, :, None] + steps).transpose(1, 0, 2)
    keys = rows[:, :, None] * _ROW + columns[:, None]
    return keys.reshape(-1, 16), (values[:, 1, :, None] * values[:, 0, None]).reshape(-1, 16)
