"""The raster source that reads files with rasterio."""

from __future__ import annotations

import copy
import math
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..data.crs import checked_crs
from ..data.raster import RasterInfo
from ..errors import BadSetting, NotGeoreferenced, UnclearVariable, UnreadableFile
from .prj import crs_beside

MAX_OPEN_FILES = 64  # macOS allows a process 256
WORKER_CACHE_MB = 32  # of GDAL's blocks: a worker's next job lies elsewhere


class _Handle:
    """A file that is open while it is in use, and for a while after. It serves one thread at a time."""

    _open: deque[_Handle] = deque()  # noqa: RUF012  those of the whole process, oldest first

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._dataset: Any = None

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        while len(self._open) > MAX_OPEN_FILES:
            with suppress(IndexError):  # another thread was quicker
                self._open.popleft().close()
        with self._lock:
            if self._dataset is None:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", NotGeoreferencedWarning)  # we say so ourselves
                    self._dataset = rasterio.open(self._path)
                self._open.append(self)
            yield self._dataset

    def close(self) -> None:
        with self._lock:
            if self._dataset is not None:
                self._dataset.close()
            self._dataset = None


class RasterFile:
    """One band of a file. Use it in a `with` block.

    `crs` takes the place of the file's own. `origin` is the user's file, if this one was unpacked from it.
    """

    def __init__(
        self, path: str | Path, band: int = 1, crs: str | None = None, origin: Path | None = None
    ) -> None:
        self._handle = _Handle(path)
        self._path = str(Path(path).absolute() if Path(path).exists() else path)  # or a name of GDAL's
        try:
            with self._handle.dataset() as dataset:
                self.info = self._described(dataset, crs, str(origin or self._path))
            self._choose(band)
        except (RasterioError, OSError) as error:
            raise UnreadableFile(origin or path, "a raster", error) from error
        finally:
            self._handle.close()

    def other_band(self, band: int) -> RasterFile:
        """It shares the open file, so that interleaved pixels are decompressed once."""
        other = copy.copy(self)
        other._choose(band)
        return other

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        window = ((row, row + height), (column, column + width))
        try:
            with self._handle.dataset() as dataset:
                values = dataset.read(self.info.band, window=window, out_dtype=np.float32)
                if self._is_masked:
                    values[dataset.read_masks(self.info.band, window=window) == 0] = np.nan
                if self._alpha:
                    values[dataset.read(self._alpha, window=window) == 0] = np.nan
        except (RasterioError, OSError) as error:
            raise UnreadableFile(self.info.source, "a raster", error.__cause__ or error) from error
        if (self._scale, self._offset) != (1, 0):
            values = values * np.float32(self._scale) + np.float32(self._offset)
        return values

    def __enter__(self) -> RasterFile:
        return self

    def __exit__(self, *_: object) -> None:
        self._handle.close()

    def __reduce__(self) -> tuple:
        return _Elsewhere, (self._path, self.info)

    def __copy__(self) -> RasterFile:
        other = object.__new__(RasterFile)
        vars(other).update(vars(self))
        return other

    def _described(self, dataset: Any, crs: str | None, source: str) -> RasterInfo:
        path = Path(self._path)
        if not dataset.count and dataset.subdatasets:
            raise UnclearVariable(source, dataset.subdatasets)
        if dataset.transform.is_identity or not dataset.transform.determinant:
            raise NotGeoreferenced(path.stem)
        own_crs = dataset.crs.to_wkt() if dataset.crs else ""
        self._bands = list(zip(dataset.scales, dataset.offsets, dataset.units, dataset.nodatavals))
        self._masks = dataset.mask_flag_enums
        # GDAL honours an alpha band only if it is of whole numbers.
        self._has_alpha = dataset.count == 2 and dataset.colorinterp[1] == ColorInterp.alpha
        return RasterInfo(
            path.stem,
            source,
            1,
            checked_crs(crs) if crs else own_crs or crs_beside(path),
            dataset.width,
            dataset.height,
            tuple(dataset.transform)[:6],
            (source, *(str(Path(name).absolute()) for name in dataset.files[1:] if source == self._path)),
            is_picture=dataset.count >= 3 and set(dataset.dtypes) == {"uint8"},
        )

    @property
    def band_count(self) -> int:
        return len(self._bands)

    def _choose(self, band: int) -> None:
        if not 1 <= band <= self.band_count:
            raise BadSetting(
                "The band", band, f"a band that “{self.info.name}” has (it has {self.band_count})"
            )
        self._scale, self._offset, unit, no_data = self._bands[band - 1]
        is_marked_by_nan = self._masks[band - 1] == [MaskFlags.nodata] and math.isnan(no_data or 0)
        self._is_masked = self._masks[band - 1] != [MaskFlags.all_valid] and not is_marked_by_nan
        self._alpha = 2 if self._has_alpha and band == 1 else None
        self.info = replace(self.info, band=band, unit=unit or "", no_data=no_data)


class _Elsewhere:
    """The same band in another process, opened when it is first read there."""

    def __init__(self, path: str, info: RasterInfo) -> None:
        self._path = path
        self.info = info

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        file = Path(self._path)
        modified = file.exists() and file.stat().st_mtime_ns
        with rasterio.Env(GDAL_CACHEMAX=WORKER_CACHE_MB << 20):
            return _opened(self._path, modified).other_band(self.info.band).read(column, row, width, height)


@lru_cache(MAX_OPEN_FILES)
def _opened(path: str, _modified: int) -> RasterFile:
    return RasterFile(path)
