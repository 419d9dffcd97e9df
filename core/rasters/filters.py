"""Small image filters as sums of slices, which is several times faster than scipy's at these sizes.

Each leaves a border as wide as its reach unreliable, so callers read a margin.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage


def spread(pick: np.ufunc, values: np.ndarray, reach: int) -> np.ndarray:
    """The `pick` (minimum or maximum) over a square that reaches `reach` cells each way."""
    flat = values.ravel()
    for unit in (1, values.shape[1]):
        covered = 1
        while covered <= 2 * reach:
            step = min(covered, 2 * reach + 1 - covered)
            flat = pick(flat[: -step * unit], flat[step * unit :])
            covered = covered + step
    start = reach * (values.shape[1] + 1)
    given = values.ravel()
    return np.concatenate([given[:start], flat, given[start + len(flat) :]]).reshape(values.shape)


def blur(values: np.ndarray, sigma_px: float) -> np.ndarray:
    """Repeated three-point smoothing, which approaches a Gaussian."""
    passes = math.ceil(sigma_px**2 / 0.6)
    result = values.copy()
    flat = result.ravel()
    spare = np.empty_like(flat)
    side = np.float32(sigma_px**2 / max(passes, 1) / 2)
    for unit in (1, values.shape[1]) * passes:
        around = np.add(flat[: -2 * unit], flat[2 * unit :], out=spare[2 * unit :])
        around *= side
        flat[unit:-unit] *= 1 - 2 * side
        flat[unit:-unit] += around
    return result


def gradient(values: np.ndarray, pixel_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Rise per metre, eastward and northward."""
    flat = values.ravel()
    east = np.empty(values.shape, values.dtype)
    north = np.empty(values.shape, values.dtype)
    np.subtract(flat[2:], flat[:-2], out=east.ravel()[1:-1])
    np.subtract(values[2:], values[:-2], out=north[1:-1])
    east[:, [0, -1]] = 0
    north[[0, -1]] = 0
    east /= np.float32(2 * pixel_m)
    north /= np.float32(2 * pixel_m)
    return east, north


def curvature(values: np.ndarray, pixel_m: float) -> np.ndarray:
    """The size of the Laplacian, per metre."""
    flat = values.ravel()
    width = values.shape[1]
    result = np.zeros(values.shape, values.dtype)
    inner = result.ravel()[width:-width]
    np.add(flat[: -2 * width], flat[2 * width :], out=inner)
    inner += flat[width - 1 : -width - 1]
    inner += flat[width + 1 : len(flat) - width + 1]
    inner -= 4 * flat[width:-width]
    np.abs(inner, out=inner)
    inner /= np.float32(pixel_m**2)
    result[:, [0, -1]] = 0
    return result


def canny(grey: np.ndarray, sigma_px: float = 1.0) -> np.ndarray:
    """Thin edges: crests of the gradient that are among its steepest tenth, or fair and joined to such."""
    east, north = gradient(ndimage.gaussian_filter(grey, sigma_px, mode="nearest"), 1.0)
    size = np.hypot(east, north)
    places = np.indices(grey.shape)
    step = np.array([north, east]) / np.maximum(size, 1e-9)
    ahead, behind = (
        ndimage.map_coordinates(size, places + sign * step, order=1, mode="nearest") for sign in (1, -1)
    )
    crests = (size >= ahead) & (size > behind)
    strong = max(np.percentile(size, 90), 1e-6)
    return ndimage.binary_propagation(
        crests & (size >= strong), np.ones((3, 3)), crests & (size >= strong / 2)
    )


def correlation(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Over the last two axes, wherever the kernel fits. scipy.signal has it, but takes long to load."""
    size = [fft.next_fast_len(each, real=True) for each in values.shape[-2:]]
    product = fft.rfft2(values, size) * fft.rfft2(kernel, size).conj()
    rows, columns = np.subtract(values.shape[-2:], kernel.shape[-2:]) + 1
    return fft.irfft2(product, size)[..., :rows, :columns]
