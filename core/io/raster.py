"""The raster source that reads files with rasterio."""

from __future__ import annotations

import threading
import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..data.raster import RasterInfo
from ..errors import BadSetting, UnreadableFile


class RasterFile:
    """One band of a file. Use it in a `with` block."""

    def __init__(self, path: str | Path, band: int = 1) -> None:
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
        self.info = RasterInfo(
            name=Path(path).stem,
            source=str(Path(path).absolute()),
            band=band,
            crs_wkt=dataset.crs.to_wkt() if dataset.crs else "",
            width=dataset.width,
            height=dataset.height,
            transform=tuple(dataset.transform)[:6],
        )

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        window = ((row, row + height), (column, column + width))
        try:
            with self._lock:
                values = self._dataset.read(self.info.band, window=window, out_dtype=np.float32)
                mask = self._dataset.read_masks(self.info.band, window=window)
        except (RasterioError, OSError) as error:
            raise UnreadableFile(self.info.source, "a raster", error.__cause__ or error) from error
        values[mask == 0] = np.nan
        if (self._scale, self._offset) != (1, 0):
            values = values * np.float32(self._scale) + np.float32(self._offset)
        return values

    def __enter__(self) -> RasterFile:
        return self

    def __exit__(self, *_: object) -> None:
        self._dataset.close()
