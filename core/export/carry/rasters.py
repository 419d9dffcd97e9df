"""Moving a raster onto the footprints: against the field, as a VRT that GDAL can also copy to a GeoTIFF."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass, replace
from html import escape, unescape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...data.frame import Frame, Projection
from ...data.raster import RasterInfo
from ...errors import MissingCrs, NotGeoreferenced, UnreadableFile
from ...execution.progress import Progress
from ...io.gdal import backend
from ...maths.shift_field import ShiftField

MOST_POINTS_A_SIDE = 32  # a thin-plate spline through more takes too long
POINTS_PER_SPACING = 2  # of the field's splines: enough to follow them
_BAND = re.compile(r"<VRTRasterBand .*?</VRTRasterBand>", re.DOTALL)
_MASK = re.compile(r"<MaskBand>.*?</MaskBand>", re.DOTALL)
_OF_THE_SOURCE = re.compile(r"<(\w+Source|Overview|OverviewList)\b.*?</\1>", re.DOTALL)
_TRANSFORM = re.compile(r"<GeoTransform>(.*?)</GeoTransform>", re.DOTALL)


class ControlPoints(NamedTuple):
    sources: np.ndarray  # (point, 2) in the raster's CRS: where it shows something
    targets: np.ndarray  # and where the footprints have that
    step_m: float


@dataclass(frozen=True)
class VirtualRaster:
    """GDAL's description of a raster, with every band as it is."""

    text: str
    info: RasterInfo

    @classmethod
    def of(cls, path: Path, crs_wkt: str = "") -> VirtualRaster:
        """`crs_wkt` takes the place of its own."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "copy.vrt"
            try:
                backend().copy_raster(path.absolute(), copy, Progress())
            except OSError as error:
                raise UnreadableFile(path, "a raster", error) from error
            text = copy.read_text("utf-8")
        if not (transform := _TRANSFORM.search(text)):
            raise NotGeoreferenced(path.stem)
        own = re.search(r"<SRS.*?>(.*?)</SRS>", text, re.DOTALL)
        if crs_wkt:
            text = text.replace(own[0], "") if own else text
            text = text.replace(transform[0], f"<SRS>{escape(crs_wkt)}</SRS>{transform[0]}")
        elif not own:
            raise MissingCrs(path.stem)
        c, a, b, f, d, e = map(float, transform[1].split(","))
        width, height = map(int, re.findall(r'raster[XY]Size="(\d+)"', text)[:2])
        crs_wkt = crs_wkt or unescape(own[1] if own else "")
        info = RasterInfo(path.stem, str(path.absolute()), 1, crs_wkt, width, height, (a, b, c, d, e, f))
        return cls(text, info)

    @property
    def files(self) -> list[str]:
        return [unescape(each) for each in re.findall(r"<SourceFilename.*?>(.*?)</", self.text)]

    def control_points(self, field: ShiftField, frame: Frame) -> ControlPoints:
        """On a lattice over the whole raster."""
        projection = Projection(self.info.crs_wkt, frame)
        size = np.array([self.info.width, self.info.height])
        corners = projection.to_frame(self.info.to_crs(size * np.array([(0, 0), (1, 0), (0, 1)])))
        sides_m = np.hypot(*(corners[1:] - corners[0]).T)
        wanted = np.ceil(sides_m / field.spacing_m * POINTS_PER_SPACING * (not field.is_even)) + 1
        counts = wanted.clip(3, MOST_POINTS_A_SIDE).astype(np.intp)
        pixels = np.indices(counts).reshape(2, -1).T * size / (counts - 1)
        sources = self.info.to_crs(pixels)
        shown = projection.to_frame(sources)
        drawn = shown - field.at(shown - field.at(shown))
        targets = sources + projection.from_frame(drawn) - projection.from_frame(shown)
        return ControlPoints(sources, targets, float((sides_m / (counts - 1)).max()))

    def shifted(self, points: ControlPoints) -> VirtualRaster:
        """The same pixels, moved as the points are on the whole."""
        east, north = np.median(points.targets - points.sources, axis=0).tolist()
        a, b, c, d, e, f = self.info.transform
        info = replace(self.info, transform=(a, b, c + east, d, e, f + north))
        text = _TRANSFORM.sub(f"<GeoTransform>{_in_gdal_order(info.transform)}</GeoTransform>", self.text, 1)
        return VirtualRaster(text, info)

    def warped(self, points: ControlPoints) -> VirtualRaster:
        """By a thin-plate spline through the points."""
        grid = self.shifted(points)
        text = _OF_THE_SOURCE.sub("", _MASK.sub("", grid.text))
        text = _BAND.sub(lambda band: _as_warped(band[0]), text)
        text = text.replace("<VRTDataset ", '<VRTDataset subClass="VRTWarpedDataset" ', 1)
        options = f"""<GDALWarpOptions>
<ResampleAlg>{"NearestNeighbour" if "<ColorTable" in text else "Bilinear"}</ResampleAlg>
<Option name="INIT_DEST">{"NO_DATA" if "<NoDataValue>" in text else 0}</Option>
<SourceDataset relativeToVRT="0">{escape(self.info.source)}</SourceDataset>
<Transformer>{_transformer(self.info.to_pixels(points.sources), points.targets, grid.info)}</Transformer>
<BandList>{"".join(_mapping(at, band) for at, band in enumerate(_BAND.findall(text), 1))}</BandList>
</GDALWarpOptions>
"""
        return VirtualRaster(text.replace("</VRTDataset>", options + "</VRTDataset>"), grid.info)

    def write(self, path: Path, progress: Progress) -> None:
        """As a VRT or a GeoTIFF, by its ending. GDAL copies a block at a time."""
        if path.suffix.lower() == ".vrt":
            path.write_text(self.text, "utf-8")
            return
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "moved.vrt").write_text(self.text, "utf-8")
            backend().copy_raster(Path(folder) / "moved.vrt", path, progress)


def write_points(points: ControlPoints, crs_wkt: str, path: Path) -> None:
    """For QGIS's georeferencer, whose source coordinates in a georeferenced raster are those of its CRS."""
    rows = (
        ",".join(map(repr, row)) + ",1,0,0,0" for row in np.hstack([points.targets, points.sources]).tolist()
    )
    lines = [f"#CRS: {' '.join(crs_wkt.split())}", "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual", *rows]
    path.write_text("\n".join(lines) + "\n", "utf-8")


def _as_warped(band: str) -> str:
    """Heights get NaN where the warp leaves a strip without any."""
    has_gaps_unmarked = 'dataType="Float' in band and "<NoDataValue>" not in band
    band = re.sub(r' (subClass|block[XY]Size)="\w+"', "", band)
    band = band.replace("<VRTRasterBand ", '<VRTRasterBand subClass="VRTWarpedRasterBand" ')
    mark = "<NoDataValue>nan</NoDataValue>" if has_gaps_unmarked else ""
    return band.replace("</VRTRasterBand>", f"{mark}</VRTRasterBand>")


def _mapping(number: int, band: str) -> str:
    value = re.search(r"<NoDataValue>(.*?)</NoDataValue>", band)
    ends = ("Src", "Dst") if value else ()
    marks = "".join(f"<{end}NoDataReal>{value and value[1]}</{end}NoDataReal>" for end in ends)
    return f'<BandMapping src="{number}" dst="{number}">{marks}</BandMapping>'


def _transformer(pixels: np.ndarray, targets: np.ndarray, grid: RasterInfo) -> str:
    points = "".join(
        f'<GCP Id="" Pixel="{column!r}" Line="{row!r}" X="{x!r}" Y="{y!r}"/>\n'
        for column, row, x, y in np.hstack([pixels, targets]).tolist()
    )
    inverse = np.linalg.inv(np.reshape([*grid.transform, 0, 0, 1], (3, 3)))[:2].ravel().tolist()
    return f"""<ApproxTransformer><MaxError>0.02</MaxError><BaseTransformer><GenImgProjTransformer>
<SrcTPSTransformer><TPSTransformer><Reversed>0</Reversed><GCPList>
{points}</GCPList></TPSTransformer></SrcTPSTransformer>
<DstGeoTransform>{_in_gdal_order(grid.transform)}</DstGeoTransform>
<DstInvGeoTransform>{_in_gdal_order(tuple(inverse))}</DstInvGeoTransform>
</GenImgProjTransformer></BaseTransformer></ApproxTransformer>"""


def _in_gdal_order(transform: tuple[float, ...]) -> str:
    a, b, c, d, e, f = transform
    return ",".join(map(repr, (c, a, b, f, d, e)))
