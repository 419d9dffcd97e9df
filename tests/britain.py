"""Houses on a British National Grid DSM, with footprints in WGS 84: there, datum shifts differ by metres."""

from pyproj import CRS
from shapely import affinity

from footprint_aligner.core.io.gdal import backend
from tests.helpers import SOUTH, VILLAGE, WEST, dsm_of, reprojected, saved, table_of

GRID = "EPSG:27700"
CORNER = (530_000, 180_000)
HOUSES = [affinity.translate(each, CORNER[0] - WEST, CORNER[1] - SOUTH) for each in VILLAGE]


def write(folder):
    """The DSM, and footprints that PROJ's own choice puts 3 m east of their houses."""
    transform = (0.5, 0, CORNER[0], 0, -0.5, CORNER[1] + 170)
    backend().write_geotiff(folder / "dsm.tif", dsm_of(VILLAGE, 170).values, transform, CRS(GRID).to_wkt())
    footprints = [reprojected(affinity.translate(each, 3, 0), 4326, GRID) for each in HOUSES]
    return folder / "dsm.tif", saved(table_of(footprints, CRS(4326).to_wkt()), folder / "houses.gpkg")
