"""The raster source that reads files with rasterio."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..data.frame import checked_crs
from ..data.mosaic import joined
from ..data.raster import RasterInfo, RasterSource
from ..errors import BadSetting, UnreadableFile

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
        if not 1 <= band <= dataset.count:
            dataset.close()
            raise BadSetting("The band", band, f"a band that {Path(path).name} has (it has {dataset.count})")
        self._lock = threading.Lock()  # a GDAL dataset serves one thread at a time
        self._scale, self._offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        self._is_masked = dataset.mask_flag_enums[band - 1] != [MaskFlags.all_valid]
        source = str(Path(path).absolute())
        self.info = RasterInfo(
            name=Path(path).stem,
            source=source,
            band=band,
            crs_wkt=checked_crs(crs) if crs else dataset.crs.to_wkt() if dataset.crs else "",
            width=dataset.width,
            height=dataset.height,
            transform=tuple(dataset.transform)[:6],
            files=(source, *(str(Path(name).absolute()) for name in dataset.files[1:])),
            unit=dataset.units[band - 1] or "",
            no_data=dataset.nodatavals[band - 1],
        )

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        window = ((row, row + height), (column, column + width))
        try:
            with self._lock, rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_MB << 20):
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
def opened_tiles(
    paths: str | Path | Sequence[str | Path], band: int = 1, crs: str | None = None
) -> Iterator[RasterSource]:
    with ExitStack() as files:
        listed = [paths] if isinstance(paths, (str, Path)) else paths
        if not listed:
            raise BadSetting("The list of rasters", "empty", "at least one file")
        yield joined([files.enter_context(RasterFile(path, band, crs)) for path in listed])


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
