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
        self.holds = holds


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
