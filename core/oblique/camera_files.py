"""Reading cameras from OpenDroneMap, OpenSfM, COLMAP and omega-phi-kappa tables."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError
from scipy.spatial.transform import Rotation

from ..data.crs import centred_at, utm_at
from ..errors import BadCameras, UnknownCameraModel, UnreadableFile
from ..io.prj import crs_beside
from ..text import open_text, read_text
from .camera import Block, Camera, Lens
from .survey_table import entries_under, survey_text, text_lines

_POSE_FILES = (
    "opensfm/reconstruction.json",
    "reconstruction.json",
    "images.txt",
    "sparse/0/images.txt",
    "sparse/images.txt",
)
_LENS_FILES = ("cameras.json", "opensfm/reconstruction.json", "reconstruction.json", "cameras.txt")
_OPENSFM_MODELS = ("perspective", "brown", "radial", "simple_radial", "fisheye", "fisheye_opencv")
_COLMAP_MODELS = {
    "SIMPLE_PINHOLE": "f cx cy",
    "PINHOLE": "fx fy cx cy",
    "SIMPLE_RADIAL": "f cx cy k1",
    "RADIAL": "f cx cy k1 k2",
    "OPENCV": "fx fy cx cy k1 k2 p1 p2",
    "FULL_OPENCV": "fx fy cx cy k1 k2 p1 p2 k3 d1 d2 d3",
    "SIMPLE_RADIAL_FISHEYE": "f cx cy k1",
    "RADIAL_FISHEYE": "f cx cy k1 k2",
    "OPENCV_FISHEYE": "fx fy cx cy k1 k2 k3 k4",
}
_MALFORMED = (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError)
_POSE_COLUMNS = ("filename", "x", "y", "z", "omega", "phi", "kappa")
_LENS_COLUMNS = ("f", "fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4", "p1", "p2", "d1", "d2", "d3")
_COLUMN_NAMES = {
    "filename": (
        "image",
        "name",
        "label",
        "file",
        "photo",
        "photoid",
        "imagename",
        "image_name",
        "file_name",
    ),
    "x": ("easting", "x/easting", "x_est"),
    "y": ("northing", "y/northing", "y_est"),
    "z": ("altitude", "z/altitude", "z_est"),
    "omega": ("omega_est",),
    "phi": ("phi_est",),
    "kappa": ("kappa_est",),
    "f": ("focal_px",),
}


def read_cameras(path: Path, lens_file: Path | None = None) -> Block:
    """`path` is a project's folder or one of its files. `lens_file` is for a table of poses alone."""
    if path.is_dir():
        found = next((path / name for name in _POSE_FILES if (path / name).is_file()), None)
        if found is None:
            raise BadCameras(path, "it holds neither reconstruction.json nor COLMAP's images.txt")
        path = found
    try:
        if path.suffix.lower() == ".json":
            block = _opensfm(path)
        elif path.name in ("images.txt", "cameras.txt"):
            block = Block(list(_colmap(path.parent)))
        else:
            block = Block(list(_table(path, lens_file)), crs_beside(path) or None)
    except KeyError as error:
        raise BadCameras(path, f"it lacks {error}") from error
    except (OSError, ProjError, csv.Error, *_MALFORMED) as error:
        raise UnreadableFile(path, "cameras", getattr(error, "strerror", None) or error) from error
    poses = [[*each.rotation, each.centre] for each in block.cameras]
    if not (poses and np.isfinite(poses).all()):
        raise BadCameras(path, "it has no poses, or one that is not a number")
    return block


def _lens(width: Any, height: Any, given: Mapping[str, Any], is_fisheye: bool = False) -> Lens:
    def terms(*names: str) -> Any:
        return tuple(float(given.get(name) or 0) for name in names)

    width = int(width)
    height = int(height)
    focal = terms("fx", "fy") if "fx" in given else (float(given["f"]),) * 2
    if not min(width, height, *focal) > 0:
        raise ValueError("a camera's size or focal length is not positive")
    centre = terms("cx", "cy") if "cx" in given else (width / 2, height / 2)
    return Lens(
        width,
        height,
        focal,
        centre,
        terms("k1", "k2", "k3", "k4"),
        terms("p1", "p2"),
        terms("d1", "d2", "d3"),
        is_fisheye,
    )


def _opensfm_lenses(path: Path, described: Mapping[str, Any]) -> dict[str, Lens]:
    lenses = {}
    for name, given in described.items():
        if (model := given.get("projection_type", "perspective")) not in _OPENSFM_MODELS:
            raise UnknownCameraModel(path, model, _OPENSFM_MODELS)
        width = given["width"]
        height = given["height"]
        side = max(width, height)  # the unit of OpenSfM's image coordinates
        in_pixels = {
            "fx": side * (given.get("focal_x") or given["focal"]),
            "fy": side * (given.get("focal_y") or given["focal"]),
            "cx": width / 2 + side * given.get("c_x", 0),
            "cy": height / 2 + side * given.get("c_y", 0),
        }
        lenses[name] = _lens(width, height, {**given, **in_pixels}, "fisheye" in model)
    return lenses


def _opensfm(path: Path) -> Block:
    parts = json.loads(read_text(path))
    crs_wkt, origin = _opensfm_origin(parts[0].get("reference_lla"), "topocentric" in path.name)
    cameras = []
    for part in parts:
        lenses = _opensfm_lenses(path, part["cameras"])
        for name, shot in part["shots"].items():
            rotation = Rotation.from_rotvec(shot["rotation"]).as_matrix()
            centre = origin - rotation.T @ np.array(shot["translation"], float)
            cameras.append(Camera(name, lenses[shot["camera"]], rotation, centre))
    return Block(cameras, crs_wkt)


def _opensfm_origin(
    reference: Mapping[str, float] | None, is_topocentric: bool
) -> tuple[str | None, np.ndarray]:
    """OpenSfM counts east, north and up from its reference. OpenDroneMap counts in UTM from a whole metre."""
    if not reference:
        return None, np.zeros(3)
    lon = float(reference["longitude"])
    lat = float(reference["latitude"])
    height = float(reference.get("altitude", 0))
    utm = utm_at(lon, lat)
    place = np.array(Transformer.from_crs("EPSG:4326", utm, always_xy=True).transform(lon, lat))
    if not is_topocentric and np.abs(place - place.round()).max() < 0.002:
        return utm.to_wkt(), np.array([*place.round(), height])
    return centred_at(lon, lat).to_wkt(), np.array([0, 0, height])


def _colmap_lenses(path: Path) -> dict[str, Lens]:
    lenses = {}
    for number, model, width, height, *values in (line.split() for line in text_lines(path) if line):
        if model not in _COLMAP_MODELS:
            raise UnknownCameraModel(path, model, _COLMAP_MODELS)
        if len(values) != len(names := _COLMAP_MODELS[model].split()):
            raise BadCameras(
                path, f"camera {number} has {len(values)} parameters, and {model} takes {len(names)}"
            )
        lenses[number] = _lens(width, height, dict(zip(names, values)), "FISHEYE" in model)
    return lenses


def _colmap(folder: Path) -> Iterator[Camera]:
    lenses = _colmap_lenses(folder / "cameras.txt")
    with open_text(folder / "images.txt") as file:  # too large to hold: it lists every match
        lines = (line for line in file if not line.startswith("#"))
        for line in lines:
            if line.strip():
                _, *pose, lens, name = line.strip().split(maxsplit=9)
                w, x, y, z, *translation = map(float, pose)
                rotation = Rotation.from_quat([x, y, z, w]).as_matrix()
                yield Camera(name, lenses[lens], rotation, -rotation.T @ translation)
                next(lines, None)


def _table(path: Path, lens_file: Path | None) -> Iterator[Camera]:
    """Angles are in degrees, and turn photogrammetry's camera axes (right, up, back) to the world's."""
    aliases = {other: name for name, others in _COLUMN_NAMES.items() for other in others}
    header, entries = entries_under(survey_text(path), _POSE_COLUMNS, aliases)
    if lacking := [name for name in _POSE_COLUMNS if name not in header]:
        raise BadCameras(path, f"it has no column {', '.join(lacking)}")
    lenses = {} if "width" in header else _lenses_for(path, lens_file)
    for entry in entries:
        if not entry.numbers(_POSE_COLUMNS[1:]):  # a photo that could not be aligned
            continue
        angles = [entry.number(name) for name in ("omega", "phi", "kappa")]
        rotation = (Rotation.from_euler("XYZ", angles, degrees=True).as_matrix() * [1, -1, -1]).T
        if not lenses:
            lens = _lens(entry.number("width"), entry.number("height"), entry.numbers(_LENS_COLUMNS))
        elif len(lenses) > 1:
            lens = lenses[entry.text("camera").removeprefix("v2 ")]
        else:
            (lens,) = lenses.values()
        yield Camera(entry.text("filename"), lens, rotation, np.array([entry.number(name) for name in "xyz"]))


def _lenses_for(table: Path, given: Path | None) -> dict[str, Lens]:
    path = given or next((each for name in _LENS_FILES if (each := table.parent / name).is_file()), None)
    if path is None:
        raise BadCameras(
            table, "it has no columns width, height and focal_px, and no lens file is given (--lens)"
        )
    if not path.is_file():
        raise UnreadableFile(path, "a lens file", "there is no such file")
    if path.suffix.lower() != ".json":
        return _colmap_lenses(path)
    content = json.loads(read_text(path))
    lenses = _opensfm_lenses(path, content[0]["cameras"] if isinstance(content, list) else content)
    return {name.removeprefix("v2 "): lens for name, lens in lenses.items()}
