from footprint_aligner.core.io.raster import RasterFile
from tests.raster_contract import RasterContract


class TestRasterFile(RasterContract):
    open = RasterFile
