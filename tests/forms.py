"""The same simulated town in the forms that analysts bring. The command and the dock both take each."""

import numpy as np
from osgeo import gdal
from pyproj import CRS, Transformer
from scipy import ndimage

from footprint_aligner.api import Settings
from footprint_aligner.core.run.writer import write_run
from tests.helpers import ArrayRaster, register

FEET = "+proj=utm +zone=31 +datum=WGS84 +units=us-ft"


def write_raster(path, values, transform, crs="EPSG:32631", no_data=None, mask=None, unit=""):
    kinds = {
        "float32": gdal.GDT_Float32,
        "int16": gdal.GDT_Int16,
        "uint8": gdal.GDT_Byte,
        "uint16": gdal.GDT_UInt16,
    }
    bands = values if values.ndim == 3 else values[None]
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), bands.shape[2], bands.shape[1], len(bands), kinds[values.dtype.name]
    )
    a, b, c, d, e, f = transform
    dataset.SetGeoTransform((c, a, b, f, d, e))
    dataset.SetProjection(CRS(crs).to_wkt() if crs else "")
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteRaster(
            0, 0, *band.shape[::-1], np.ascontiguousarray(band).tobytes()
        )
    first = dataset.GetRasterBand(1)
    if unit:
        first.SetUnitType(unit)
    if no_data is not None:
        first.SetNoDataValue(no_data)
    if mask is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        first.GetMaskBand().WriteRaster(0, 0, *mask.shape[::-1], (mask * 255).astype(np.uint8).tobytes())
    return path


def regridded(town, crs, a, b, d, e):
    """The town's heights on a grid with this matrix, NaN beyond the town, and that grid's transform."""
    size, _, west, _, _, north = town.transform
    side_m = size * len(town.dsm)
    corners = np.column_stack(
        Transformer.from_crs(32631, crs, always_xy=True).transform(
            [west, west + side_m] * 2, [north] * 2 + [north - side_m] * 2
        )
    )
    matrix = np.array([[a, b], [d, e]])
    cells = corners @ np.linalg.inv(matrix).T
    origin, (width, height) = matrix @ cells.min(axis=0), np.ceil(np.ptp(cells, axis=0)).astype(int)
    points = (np.indices((height, width))[::-1].transpose(1, 2, 0) + 0.5) @ matrix.T + origin
    x, y = Transformer.from_crs(crs, 32631, always_xy=True).transform(points[..., 0], points[..., 1])
    values = ndimage.map_coordinates(
        town.dsm, [(north - y) / size - 0.5, (x - west) / size - 0.5], order=1, cval=np.nan
    )
    return values, (a, b, origin[0], d, e, origin[1])


COARSE = (2, 0, 0, -2)  # pixels that lose detail, so that their clean result is not the town's own


def expected_iou(form, town, clean_iou, iou_of, folder):
    """What the form's values give if they are handed over in memory."""
    if form != "2 m":
        return clean_iou
    dsm = ArrayRaster(*regridded(town, "EPSG:32631", *COARSE))
    write_run(register(town.footprints, dsm, Settings()), folder / "coarse.gpkg")
    assert iou_of(folder / "coarse.gpkg") > 0.87
    return iou_of(folder / "coarse.gpkg")


def _grid(crs, *matrix, scale=1, declared=None, **options):
    def write(town, path):
        values, transform = regridded(town, crs, *matrix)
        return [write_raster(path, values * np.float32(scale), transform, declared or crs, **options)]

    return write


def _holes(mark, masked=False):
    def write(town, path):
        holes = ndimage.binary_dilation(np.random.default_rng(0).random(town.dsm.shape) < 0.003, iterations=2)
        holes[:12] = True
        return [
            write_raster(
                path,
                np.where(holes, np.float32(mark), town.dsm),
                town.transform,
                mask=~holes if masked else None,
            )
        ]

    return write


def _values(change, **options):
    return lambda town, path: [write_raster(path, change(town.dsm), town.transform, **options)]


def _above_ground(dsm, floor=-9):
    heights = dsm - ndimage.uniform_filter(ndimage.grey_opening(dsm, 61), 21)
    return np.where(heights > floor, heights, np.float32(0))


def tiles(town, path):
    a, _, c, _, e, f = town.transform
    parts = [(x, y, town.dsm[y : y + 140, x : x + 140]) for x in (0, 140) for y in (0, 140)]
    return [
        write_raster(path.with_name(f"tile {x} {y}.tif"), part, (a, 0, c + a * x, 0, e, f + e * y))
        for x, y, part in parts
    ]


def _vrt(town, path):
    gdal.BuildVRT(str(path.with_suffix(".vrt")), [str(each) for each in tiles(town, path)]).FlushCache()
    return [path.with_suffix(".vrt")]


def hillshade(dsm):
    south, east = np.gradient(dsm, 0.5)
    return (255 * (0.707 + 0.5 * (east + south)).clip(0) / np.sqrt(1 + east**2 + south**2)).astype(np.uint8)


RASTERS = {
    "degrees": _grid("EPSG:4326", 6e-6, 0, 0, -6e-6),
    "web mercator": _grid("EPSG:3857", 0.9, 0, 0, -0.9),
    "feet both ways": _grid(FEET, 1.5, 0, 0, -1.5, scale=3.2808),
    "feet across, metres up": _grid(FEET, 1.5, 0, 0, -1.5, unit="m"),
    "compound, feet up": _grid("EPSG:32631", 0.5, 0, 0, -0.5, scale=3.2808, declared="EPSG:32631+6360"),
    "rotated": _grid("EPSG:32631", 0.4, 0.3, 0.3, -0.4),
    "south up": _grid("EPSG:32631", 0.5, 0, 0, 0.5),
    "not square": _grid("EPSG:32631", 0.4, 0, 0, -0.9),
    "5 cm": _grid("EPSG:32631", 0.05, 0, 0, -0.05),
    "2 m": _grid("EPSG:32631", *COARSE),
    **{f"no-data {mark}": _holes(mark) for mark in (np.nan, np.inf, -np.inf, -9999, -3.4e38, 32767)},
    "mask": _holes(0, masked=True),
    "integers": _values(lambda dsm: dsm.round().astype(np.int16)),
    "centimetres": _values(lambda dsm: (dsm * 100).astype(np.int16), unit="cm"),
    "above ground": _values(_above_ground),
    "above ground, which is no-data": _values(lambda dsm: _above_ground(dsm, 2), no_data=0),
    "tiles": tiles,
    "vrt": _vrt,
}

NOT_SURFACES = {
    "terrain model": _values(lambda dsm: ndimage.gaussian_filter(ndimage.grey_opening(dsm, 61), 8)),
    "hillshade": _values(hillshade),
    "pixels of 30 m": _grid("EPSG:32631", 30, 0, 0, -30),
    "Set the height unit": _values(lambda dsm: (dsm * 100).astype(np.int16)),
}
