"""One exception per cause. Each message names the cause and the next step."""

from __future__ import annotations


class AlignerError(Exception):
    """A problem that the user can mend. The text is fit to show as it is."""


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
        self.path, self.holds = path, holds


class MissingCrs(AlignerError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"“{name}” has no coordinate reference system (CRS). "
            "Assign one, for example under Layer Properties > Source in QGIS."
        )


class UnrelatedCrs(AlignerError):
    def __init__(self, first: str, second: str) -> None:
        super().__init__(
            f"Coordinates cannot be converted from the CRS “{first}” to “{second}”. "
            "Assign each layer its true CRS."
        )


class NoPolygons(AlignerError):
    def __init__(self, name: str, holds: str) -> None:
        super().__init__(f"“{name}” has no polygons: it holds {holds}. Choose a layer of building outlines.")


class NoOverlap(AlignerError):
    def __init__(self, footprints: str, raster: str) -> None:
        super().__init__(
            f"The footprints “{footprints}” do not overlap the raster “{raster}”. "
            "Check that both cover the same place and that each has the right CRS."
        )


class MissingLibrary(AlignerError):
    def __init__(self, name: object) -> None:
        super().__init__(
            f"Footprint Aligner needs the Python package {name}. Install it the way QGIS was installed "
            f"(OSGeo4W and Debian call it python3-{name}), then restart QGIS."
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


class CannotExport(AlignerError):
    """An export that this run does not allow."""


class MissingNodes(AlignerError):
    def __init__(self, path: object, buildings: int) -> None:
        super().__init__(
            f"None of the {buildings:,} buildings in {path} can be assembled: the file lacks their nodes. "
            "Download it again with its nodes (in Overpass, end the query with “(._;>;); out meta;”)."
        )
