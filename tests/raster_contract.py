"""What every raster source must do. A subclass says how to open a file."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyproj import CRS

from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.io.gdal import backend
from tests.helpers import SOUTH, UTM, WEST

TRANSFORM = (0.3, 0, WEST + 0.07, 0, -0.3, SOUTH)
VRT = """<VRTDataset rasterXSize="90" rasterYSize="60"><SRS>EPSG:32631</SRS>
<GeoTransform>500000, 1, 0, 6100000, 0, -1</GeoTransform>
<VRTRasterBand dataType="Byte" band="1"/>
<VRTRasterBand dataType="Int16" band="2">{extra}
<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""


class RasterContract:
    @pytest.fixture
    def values(self):
        values = np.arange(60 * 90, dtype=np.float32).reshape(60, 90)
        values[10:14, 20:30] = np.nan
        return values

    @pytest.fixture
    def path(self, values, tmp_path):
        backend().write_geotiff(tmp_path / "dsm.tif", values, TRANSFORM, UTM)
        return tmp_path / "dsm.tif"

    def test_describes_the_grid(self, path):
        info = self.open(path).info
        assert (info.width, info.height, info.band, info.source) == (90, 60, 1, str(path))
        assert info.transform == pytest.approx(TRANSFORM, abs=1e-9)
        assert CRS.from_wkt(info.crs_wkt).to_epsg() == 32631

    def test_reads_exact_pixels_from_any_thread(self, path, values):
        source, rng = self.open(path), np.random.default_rng(0)
        blocks = [(0, 0, 90, 60), (89, 59, 1, 1), *rng.integers(1, (45, 30, 45, 30), (40, 4)).tolist()]
        with ThreadPoolExecutor(4) as pool:
            for (x, y, width, height), got in zip(
                blocks, pool.map(lambda block: source.read(*block), blocks)
            ):
                assert got.dtype == np.float32
                np.testing.assert_array_equal(got, values[y : y + height, x : x + width])

    def test_applies_band_no_data_and_scale(self, path, tmp_path):
        extra = "<NoDataValue>2</NoDataValue><Offset>100</Offset><Scale>0.5</Scale>"
        (tmp_path / "scaled.vrt").write_text(VRT.format(extra=extra, source=path))
        np.testing.assert_array_equal(
            self.open(tmp_path / "scaled.vrt", 2).read(1, 0, 3, 1), [[100.5, np.nan, 101.5]]
        )

    def test_refuses_a_missing_band(self, path):
        with pytest.raises(AlignerError, match="band cannot be 3"):
            self.open(path, 3)

    def test_refuses_what_is_not_a_raster(self, tmp_path):
        (tmp_path / "notes.tif").write_text("not a raster")
        with pytest.raises(AlignerError, match=r"Cannot read .*notes\.tif as a raster"):
            self.open(tmp_path / "notes.tif")

    def test_reports_a_truncated_file(self, path):
        path.write_bytes(path.read_bytes()[:-2000])
        with pytest.raises(AlignerError, match="Cannot read"):
            self.open(path).read(0, 0, 90, 60)
