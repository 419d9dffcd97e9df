"""Recognising a file by what is in it. Downloads are often named for something else, or for nothing."""

from __future__ import annotations

import re
from enum import Enum
from pathlib import Path

from ..text import start_of

HEAD_BYTES = 1 << 16  # enough to get past a long header or comment


class Content(Enum):
    """Each value names it in a message."""

    ZIP = "a zip archive"
    GZIP = "a gzip file"
    BZIP2 = "a bzip2 file"
    XZ = "an xz file"
    TAR = "a tar archive"
    OTHER_ARCHIVE = "a 7z, RAR or Zstandard archive"
    OSM_XML = "OpenStreetMap XML"
    OSM_PBF = "OpenStreetMap PBF"
    OVERPASS_JSON = "Overpass JSON"
    GEOJSON = "GeoJSON"
    CITYJSON = "CityJSON"
    WKT_TABLE = "a table with WKT"
    PARQUET = "GeoParquet"
    SHAPEFILE = "a Shapefile"
    GEOPACKAGE = "a GeoPackage"
    OTHER_VECTOR = "a vector file"
    POINT_CLOUD = "a point cloud"
    XYZ = "a list of x, y and z"
    RASTER = "a raster"
    WEB_PAGE = "a web page, such as a server's error message"
    FOLDER = "a folder"
    UNKNOWN = "something unknown"


PACKINGS = (Content.ZIP, Content.GZIP, Content.BZIP2, Content.XZ, Content.TAR)
OSM = (Content.OSM_XML, Content.OSM_PBF, Content.OVERPASS_JSON)
OWN_VECTORS = (*OSM, Content.GEOJSON, Content.WKT_TABLE, Content.PARQUET)  # read without GDAL
VECTORS = (*OWN_VECTORS, Content.SHAPEFILE, Content.GEOPACKAGE, Content.OTHER_VECTOR)
RASTERS = (Content.RASTER, Content.XYZ)

_SIGNATURES = {
    rb"PK(\x03\x04|\x05\x06)": Content.ZIP,
    rb"\x1f\x8b": Content.GZIP,
    rb"BZh[1-9]": Content.BZIP2,
    rb"\xfd7zXZ": Content.XZ,
    rb".{257}ustar": Content.TAR,
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": Content.OTHER_ARCHIVE,
    rb".{6}OSMHeader": Content.OSM_PBF,
    rb"PAR1": Content.PARQUET,
    rb"\0\0\x27\x0a": Content.SHAPEFILE,
    rb"SQLite format 3": Content.GEOPACKAGE,
    rb"fgb.fgb|AutoCAD Binary DXF": Content.OTHER_VECTOR,
    rb"LASF": Content.POINT_CLOUD,
    rb"II[*+]\0|MM\0[*+]|\0\0\0\x0cjP|\xff\x4f\xff\x51|\x89PNG|\xff\xd8\xff": Content.RASTER,
    rb"EHFA_|CDF[\x01\x02\x05]|\x89HDF": Content.RASTER,
}
_NUMBER = r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?"
_XML_START = r"(<\?[^>]*>\s*|<!--([^-]|-[^-])*-->\s*)*"
_TEXTS = {
    _XML_START + r"<(!DOCTYPE\s+)?osm[\s>/]": Content.OSM_XML,
    _XML_START + r"(?i:<!DOCTYPE\s+html|<html)": Content.WEB_PAGE,
    _XML_START + r"<VRTDataset|(?i:ncols)\s+\d": Content.RASTER,
    r"<.*?(opengis\.net/(gml|kml|wfs)|<kml|<OGRVRTDataSource)": Content.OTHER_VECTOR,
    r"(999\r?\n[^\n]*\n *)*0 *\r?\n *SECTION|(?i:!table|version\s+\d+\s+charset)": Content.OTHER_VECTOR,
    r'\{.*?"type"\s*:\s*"CityJSON': Content.CITYJSON,
    r'\{.*?("type"\s*:\s*"Topology"|"esriGeometry)': Content.OTHER_VECTOR,
    r'\{((?!"features"|"properties").)*?"elements"\s*:\s*\[': Content.OVERPASS_JSON,
    r'[\x1e\[{].*?"(features|coordinates|Feature)"': Content.GEOJSON,
    r"([^\n]*\n){0,20}?[^\n]*?\b(?i:(multi)?(polygon|linestring)\s*z?m?\s*\()": Content.WKT_TABLE,
    rf"([^\n]*\n)?( *({_NUMBER}[ \t,;]+){{2}}[-+]?\d[^\n]*\n){{4}}": Content.XYZ,
}


def content_of(path: Path) -> Content:
    """Raises `OSError` if it cannot be opened."""
    if path.is_dir():
        return Content.OTHER_VECTOR if any(path.glob("*.gdbtable")) else Content.FOLDER
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    for signature, content in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return content
    text = start_of(head).lstrip(" \t\r\n")
    return next(
        (each for pattern, each in _TEXTS.items() if re.match(pattern, text, re.DOTALL)), Content.UNKNOWN
    )
