import numpy as np
import pytest
from scipy import ndimage

from footprint_aligner.core.rasters import filters

VALUES = np.random.default_rng(0).random((40, 50), np.float32)
INNER = np.s_[8:-8, 8:-8]


@pytest.mark.parametrize("reach", [0, 1, 2, 3, 8])
def test_spread_equals_scipys_filter(reach):
    np.testing.assert_array_equal(
        filters.spread(np.minimum, VALUES, reach)[INNER], ndimage.minimum_filter(VALUES, 2 * reach + 1)[INNER]
    )


def test_blur_is_close_to_a_gaussian():
    np.testing.assert_allclose(
        filters.blur(VALUES, 2)[INNER], ndimage.gaussian_filter(VALUES, 2)[INNER], atol=0.015
    )
