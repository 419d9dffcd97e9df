import numpy as np
import pytest

from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.maths.shift_field import Shifts, fit_field

PLACES = np.random.default_rng(0).uniform(0, 400, (150, 2))
NOISE_M = np.random.default_rng(1).normal(0, 0.2, PLACES.shape)


def waves(points):
    return np.array([4, -3]) + 1.5 * np.sin(points[:, ::-1] / 80)


def fitted(shifts_m):
    return fit_field(Shifts(PLACES, shifts_m, np.arange(len(PLACES))), SILENT.report)


def test_it_follows_waves_past_outliers_and_has_no_steps():
    shifts_m = waves(PLACES) + NOISE_M
    shifts_m[::30] += 10
    line = np.linspace((50, 50), (350, 350), 3000)
    found_m = fitted(shifts_m).field.at(line)
    assert np.hypot(*(found_m - waves(line)).T).mean() < 0.3
    assert np.abs(np.diff(found_m, axis=0)).max() < 0.01


def test_noise_around_one_shift_gives_that_shift():
    fit = fitted(NOISE_M + np.array([2, -1]))
    assert fit.field.is_even
    assert fit.is_significant
    assert fit.field.offset_m == pytest.approx((2, -1), abs=0.1)
    assert fit.error_m == pytest.approx(0.25, abs=0.05)


def test_noise_alone_is_not_significant():
    assert not fitted(10 * NOISE_M).is_significant


def test_one_group_gives_its_shift_and_no_error():
    fit = fit_field(Shifts(PLACES[:2], np.array([(2.0, 1.0)] * 2), np.zeros(2)), SILENT.report)
    assert (fit.field.at(PLACES[5:6]).tolist(), fit.error_m) == ([[2, 1]], None)
