"""One exception per cause. Each message names the cause and the next step."""

from __future__ import annotations

from collections.abc import Iterable

from .wording import figure

ASSIGN_FOOTPRINTS_CRS = "Assign the true CRS (--footprints-crs)."
ASSIGN_RASTER_CRS = "Assign the true CRS (--raster-crs)."


class AlignerError(Exception):
    """A problem that the user can mend. The text is fit to show as it is."""

    def __reduce__(self) -> tuple:
        """The subclasses take other arguments than their text, yet must come back from a worker."""
        return AlignerError, (str(self),)


class Cancelled(Exception):
    """The user stopped the work."""


class BadSetting(AlignerError):
    def __init__(self, label: str, value: object, allowed: str) -> None:
        super().__init__(f"{label} cannot be {value}. Give {allowed}.")


class UnreadableFile(AlignerError):
    def __init__(self, path: object, expected: str, reason: object) -> None:
        super().__init__(
            f"Cannot read {path} as {expected}: {str(reason).rstrip('. ')}. "
            "Check the path, and that the file is complete."
        )


class UnwritableFile(AlignerError):
    def __init__(self, path: object, reason: object) -> None:
        super().__init__(
            f"Cannot write {path}: {str(reason).rstrip('. ')}. "
            "Close it in other programs, free some space, or choose another place."
        )


class OutputIsInput(AlignerError):
    def __init__(self, path: object) -> None:
        super().__init__(
            f"The output {path} is also an input, and inputs are never changed. Choose another name."
        )


class OutputExists(AlignerError):
    def __init__(self, path: object, holds: str) -> None:
        super().__init__(f"{path} holds {holds}. Choose another name, or ask to overwrite it (--overwrite).")
        self.path = path
        self.holds = holds


class OutputInUse(AlignerError):
    def __init__(self, path: object) -> None:
        super().__init__(
            f"{path} is open in QGIS or another program, and cannot be replaced. "
            "Remove its layers or close it there, or choose another name."
        )


class MissingCrs(AlignerError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"“{name}” has no coordinate reference system (CRS). "
            "Assign one (--footprints-crs or --raster-crs). In QGIS that is under Layer Properties > Source."
        )


class UnrelatedCrs(AlignerError):
    def __init__(self, first: str, second: str) -> None:
        super().__init__(
            f"Coordinates cannot be converted from the CRS “{first}” to “{second}”. "
            "Assign each layer its true CRS."
        )


class MixedCrs(AlignerError):
    def __init__(self, first: str, other: str) -> None:
        super().__init__(f"“{first}” and “{other}” are in different CRSs. Register each by itself.")


class WrongContent(AlignerError):
    def __init__(self, path: object, content: str, wanted: str) -> None:
        super().__init__(f"{path} holds {content}. Give {wanted}.")


class NoPolygons(AlignerError):
    def __init__(self, name: str, holds: str) -> None:
        super().__init__(f"“{name}” has no polygons: it holds {holds}. Choose a layer of building outlines.")


class NoOverlap(AlignerError):
    def __init__(self, footprints: str, raster: str, diagnosis: str) -> None:
        super().__init__(f"The footprints “{footprints}” do not overlap the raster “{raster}”. {diagnosis}")


class LocalCrs(AlignerError):
    def __init__(self, name: str, crs_name: str, advice: str) -> None:
        super().__init__(
            f"“{name}” is in “{crs_name}”, which it gives as a local grid with no place on the globe. "
            f"{advice}"
        )


class NotGeoreferenced(AlignerError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"“{name}” is not georeferenced: nothing says where its pixels lie. "
            "Put its world file, such as a .tfw, beside it, or place it with QGIS's Georeferencer."
        )


class UnclearVariable(AlignerError):
    def __init__(self, path: object, names: Iterable[str]) -> None:
        super().__init__(f"{path} holds several rasters. Give one of these in its place: {', '.join(names)}")


class PointCloud(AlignerError):
    def __init__(self, path: object) -> None:
        super().__init__(
            f"{path} is a point cloud, which cannot be read here. Grid it at about 0.5 m with Processing's "
            "Point cloud conversion > Export to raster, in QGIS 3.32 or later, and give that DSM. "
            "Or install the Python package laspy[lazrs]."
        )


class ServiceRefused(AlignerError):
    def __init__(self, name: str, reason: str, advice: str) -> None:
        super().__init__(f"The server of “{name}” gives no pictures: {reason}. {advice}")


class MissingLibrary(AlignerError):
    def __init__(self, name: object) -> None:
        super().__init__(
            f"Footprint Aligner needs the Python package {name}. Install it the way QGIS was installed "
            f"(OSGeo4W and Debian call it python3-{name}), then restart QGIS."
        )


class OldLibrary(AlignerError):
    def __init__(self, name: str, found: str, needed: str) -> None:
        super().__init__(
            f"Footprint Aligner needs {name} {needed} or later, and this QGIS has {found}. "
            "Install a newer QGIS, or update that package the way QGIS was installed."
        )


class CannotPair(AlignerError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"The footprints cannot be paired with the true ones: {reason}. "
            "Name a field that identifies each building in both layers (--id-field)."
        )


class NewerFormat(AlignerError):
    def __init__(self, path: object, version: object, known: int) -> None:
        super().__init__(
            f"{path} is a run of format {version}, and this Footprint Aligner reads up to format {known}. "
            "Update Footprint Aligner to open it."
        )


class RunChanged(AlignerError):
    def __init__(self, path: object) -> None:
        super().__init__(f"{path} was changed by another program or QGIS window. Open it again to see how.")


class CannotFix(AlignerError):
    """A correction that is not to be had for this group."""


class NothingAccepted(AlignerError):
    def __init__(self) -> None:
        super().__init__(
            "No building's move is accepted yet, so there is no correction to go by. "
            "Review the run, or take the confident ones too (--accept-above)."
        )


class DownloadFailed(AlignerError):
    def __init__(self, host: str, reason: str, advice: str) -> None:
        super().__init__(f"The server {host} gave no buildings: {reason}. {advice}")


class CannotExport(AlignerError):
    """An export that this run does not allow."""


class MissingNodes(AlignerError):
    def __init__(self, path: object, buildings: int) -> None:
        super().__init__(
            f"None of the {figure(buildings)} buildings in {path} can be assembled: "
            "the file lacks their nodes. "
            "Download it again with its nodes (in Overpass, end the query with “(._;>;); out meta;”)."
        )


class NotASurfaceModel(AlignerError):
    def __init__(self, name: str, finding: str) -> None:
        super().__init__(
            f"“{name}” {finding}. Choose a surface model (DSM), whose heights include the roofs. "
            "If it is one, set its height unit (--height-unit) to skip this check."
        )


class UnclearHeightUnit(AlignerError):
    def __init__(self, name: str, finding: str) -> None:
        super().__init__(
            f"The heights of “{name}” {finding}, so are not metres. "
            "Set the height unit (--height-unit), or choose a raster of heights."
        )


class MismatchedTiles(AlignerError):
    def __init__(self, first: str, other: str) -> None:
        super().__init__(
            f"“{other}” cannot be brought into the CRS of “{first}”, so they are not tiles of one raster. "
            "Check each one's CRS, or give only the tiles of one place."
        )


class UnclearLayer(AlignerError):
    def __init__(self, finding: str, names: Iterable[str]) -> None:
        super().__init__(f"{finding}. Choose one (--layer): {', '.join(names)}.")


class UnclearEncoding(AlignerError):
    def __init__(self, path: object) -> None:
        super().__init__(
            f"The text in {path} is not UTF-8, and the file does not say what it is. "
            "Name its encoding (--encoding), for example cp1252."
        )


class PastLimit(AlignerError):
    """The input is larger or finer than the method can take."""


class ClusterFailed(AlignerError):
    def __init__(self, address: str, advice: str) -> None:
        super().__init__(f"Cannot use the Dask scheduler at {address}: {advice}.")


class WorkerDied(AlignerError):
    def __init__(self) -> None:
        super().__init__(
            "A worker process ended without its result, perhaps for lack of memory. "
            "Run it again with fewer workers (--workers)."
        )


class CoarseRaster(AlignerError):
    def __init__(self, name: str, pixel_m: float, limit_m: float) -> None:
        super().__init__(
            f"“{name}” has pixels of {pixel_m:.0f} m, as a regional elevation model or image does, "
            f"and cannot show single buildings. Choose a raster with pixels of {limit_m:g} m or less."
        )


class NoRaster(AlignerError):
    def __init__(self) -> None:
        super().__init__(
            "There is no raster to work with. Give a DSM (--dsm), an orthophoto (--ortho), or both."
        )


class TooFewExamples(AlignerError):
    def __init__(self, found: int, needed: int) -> None:
        self.finding = (
            f"There are too few footprints to learn this scene's buildings from: {figure(found)} sure ones "
            f"lie on the raster, and it takes {figure(needed)}."
        )
        super().__init__(f"{self.finding} Map or accept more of them, or take a larger area.")


class NothingToModel(AlignerError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"“{name}” has no heights in or around any footprint. Choose a DSM that covers them."
        )


class MissingExtra(AlignerError):
    def __init__(self, job: str, package: str, extra: str) -> None:
        super().__init__(
            f"{job} needs the package {package}. Install it, or footprint-aligner with its extra “{extra}”."
        )


class BadModel(AlignerError):
    def __init__(self, path: object, reason: str) -> None:
        super().__init__(
            f"{path} is not a usable model: {' '.join(reason.split())}. Give an ONNX model for RGB pictures."
        )


class BadCameras(AlignerError):
    def __init__(self, path: object, reason: str) -> None:
        super().__init__(
            f"{path} gives no cameras: {reason}. Give an OpenDroneMap or OpenSfM project, a COLMAP text "
            "model, or a table with filename, x, y, z, omega, phi and kappa."
        )


class UnknownCameraModel(AlignerError):
    def __init__(self, path: object, model: str, known: Iterable[str]) -> None:
        super().__init__(
            f"{path} has the unknown camera model “{model}”. Calibrate with one of {', '.join(known)}."
        )


class BadControlPoints(AlignerError):
    def __init__(self, path: object, reason: str) -> None:
        super().__init__(
            f"The control points in {path} cannot place the cameras: {reason}. "
            "Give three or more that are well spread, each marked in two images."
        )


class MissingImages(AlignerError):
    def __init__(self, folder: object, example: str) -> None:
        super().__init__(
            f"The cameras' images are missing from {folder}. "
            f"Give a folder of PNG, TIFF or JPEG files that are named like the cameras, such as “{example}”."
        )


class WrongImageSize(AlignerError):
    def __init__(self, path: object, size: tuple[int, int], expected: tuple[int, int]) -> None:
        super().__init__(
            f"{path} has the wrong size: {size[0]} by {size[1]} pixels, where its camera has "
            f"{expected[0]} by {expected[1]}. Give images of the size that was calibrated."
        )


class CamerasElsewhere(AlignerError):
    def __init__(self, distance_m: float) -> None:
        super().__init__(
            f"No camera sees a building: the nearest is {figure(distance_m)} m from the footprints. "
            "Check that their heights are the DSM's, "
            "and give their CRS (--cameras-crs) or control points (--gcps)."
        )


class NoFacades(AlignerError):
    def __init__(self, classes: str | None) -> None:
        """Without a class map, the labels were learned."""
        last = f"the class map (--classes) is {classes}" if classes else "the cameras lie right on the DSM"
        super().__init__(
            "The labels show no facade where the footprints are. Check that the images are oblique, that the "
            f"footprints are registered, and that {last}."
        )


class FlightNotPlaced(AlignerError):
    def __init__(self, agreeing: int, reach_m: float) -> None:
        super().__init__(
            f"The photos could not be matched to the orthophoto: only {agreeing} patches agree. Check that "
            f"both show the same open ground and that the flight lies within {reach_m:g} m of its place, "
            "or give control points (--gcps) instead."
        )
