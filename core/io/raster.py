"""The raster source that reads files with rasterio."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Union

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..data.frame import checked_crs
from ..data.image import image_bands
from ..data.mosaic import joined
from ..data.raster import RasterInfo
from ..data.scene import Rasters
from ..errors import BadSetting, UnreadableFile

Paths = Union[str, Path, Sequence[Union[str, Path]]]

BLOCK_CACHE_MB = 128  # GDAL's default is a twentieth of the machine's memory


class RasterFile:
    """One band of a file. Use it in a `with` block. `crs` takes the place of the file's own."""

    def __init__(self, path: str | Path, band: int = 1, crs: str | None = None) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)  # reported as a missing CRS
                self._dataset = dataset = rasterio.open(path)
        except (RasterioError, OSError) as error:
            raise UnreadableFile(path, "a raster", error) from error
        self._lock = threading.Lock()  # a GDAL dataset serves one thread at a time
        self.band_count, source = dataset.count, str(Path(path).absolute())
        crs_wkt = checked_crs(crs) if crs else dataset.crs.to_wkt() if dataset.crs else ""
        files = (source, *(str(Path(name).absolute()) for name in dataset.files[1:]))
        self.info = RasterInfo(
            Path(path).stem,
            source,
            band,
            crs_wkt,
            dataset.width,
            dataset.height,
            tuple(dataset.transform)[:6],
            files,
        )
        self._choose(band)

    def other_band(self, band: int) -> RasterFile:
        """It shares the open file, so that interleaved pixels are decompressed once."""
        other = object.__new__(RasterFile)
        vars(other).update(vars(self))
        other._choose(band)
        return other

    def _choose(self, band: int) -> None:
        dataset = self._dataset
        if not 1 <= band <= dataset.count:
            dataset.close()
            raise BadSetting(
                "The band", band, f"a band that “{self.info.name}” has (it has {self.band_count})"
            )
        self._scale, self._offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        self._is_masked = dataset.mask_flag_enums[band - 1] != [MaskFlags.all_valid]
        self.info = replace(
            self.info, band=band, unit=dataset.units[band - 1] or "", no_data=dataset.nodatavals[band - 1]
        )

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        window = ((row, row + height), (column, column + width))
        try:
            with self._lock:
                values = self._dataset.read(self.info.band, window=window, out_dtype=np.float32)
                if self._is_masked:
                    values[self._dataset.read_masks(self.info.band, window=window) == 0] = np.nan
        except (RasterioError, OSError) as error:
            raise UnreadableFile(self.info.source, "a raster", error.__cause__ or error) from error
        if (self._scale, self._offset) != (1, 0):
            values = values * np.float32(self._scale) + np.float32(self._offset)
        return values

    def __enter__(self) -> RasterFile:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._dataset.close()

    def __reduce__(self) -> tuple:
        return _Elsewhere, (self.info,)


@contextmanager
def opened_rasters(
    dsm: Paths | None = None,
    ortho: Paths | None = None,
    probability: Paths | None = None,
    band: int = 1,
    ortho_bands: Sequence[int] | None = None,
    crs: str | None = None,
) -> Iterator[Rasters]:
    """Each is one file or several tiles."""
    with rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_MB << 20), ExitStack() as files:

        def tiles(paths: Paths, number: int) -> list[RasterFile]:
            listed = [paths] if isinstance(paths, (str, Path)) else paths
            return [files.enter_context(RasterFile(path, number, crs)) for path in listed]

        photos = tiles(ortho, 1) if ortho else []
        numbers = image_bands(photos[0].band_count, ortho_bands) if photos else []
        yield Rasters(
            joined(tiles(dsm, band)) if dsm else None,
            [joined([tile.other_band(number) for tile in photos]) for number in numbers],
            joined(tiles(probability, 1)) if probability else None,
        )


class _Elsewhere:
    """The same band in another process, opened when it is first read there."""

    def __init__(self, info: RasterInfo) -> None:
        self.info = info

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        path = Path(self.info.source)
        return _opened(path, self.info.band, path.exists() and path.stat().st_mtime_ns).read(
            column, row, width, height
        )


@lru_cache(16)
def _opened(path: Path, band: int, _modified: int) -> RasterFile:
    return RasterFile(path, band)
