"""Georeferencing a block by ground control points."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
from scipy.spatial.transform import Rotation

from ..data.crs import checked_crs
from ..data.frame import Frame, Projection
from ..errors import BadControlPoints, UnreadableFile
from ..io.delimited import delimiter_of, rows_of
from .camera import Camera
from .survey_table import Entry, survey_text

COLUMNS = ("x", "y", "z", "column", "row", "image")
MIN_SPREAD = 0.02  # of the points across their best line, as a share of their spread along it
Sightings = dict[tuple[float, ...], list[tuple[str, np.ndarray, str]]]  # by place: image, pixel and name


def georeferenced(
    cameras: Sequence[Camera], path: Path, frame: Frame
) -> tuple[list[Camera], dict[str, float]]:
    """The cameras in the frame, by the similarity that fits best; and each point's residual in metres."""
    crs_wkt, sightings = _read(path)
    by_name = {PurePath(each.name).stem: each for each in cameras}
    names = []
    measured = []
    surveyed = []
    for number, (place, seen) in enumerate(sightings.items(), 1):
        rays = [(by_name[image], pixel) for image, pixel, _ in seen if image in by_name]
        if len({camera for camera, _ in rays}) >= 2:
            name = seen[0][2]
            names.append(name if name and name not in names else f"point {number}")
            measured.append(_intersection(rays))
            surveyed.append(place)
    if len(names) < 3:
        raise BadControlPoints(path, f"only {len(names)} of them show in two of the cameras' images")
    own = np.array(measured)
    true = np.array(surveyed)
    true[:, :2] = Projection(crs_wkt, frame).to_frame(true[:, :2])
    own_arms = own - own.mean(axis=0)
    true_arms = true - true.mean(axis=0)
    if not np.isfinite(true).all():
        raise BadControlPoints(path, "their coordinates do not suit the CRS on the first line")
    along, across, _ = np.linalg.svd(true_arms, compute_uv=False)
    if across < MIN_SPREAD * along:
        raise BadControlPoints(path, "they lie in one line")
    turn = Rotation.align_vectors(true_arms, own_arms)[0].as_matrix()
    scale = np.linalg.norm(true_arms) / np.linalg.norm(own_arms)

    def placed(points: np.ndarray) -> np.ndarray:
        return scale * (points - own.mean(axis=0)) @ turn.T + true.mean(axis=0)

    residuals = dict(zip(names, np.linalg.norm(placed(own) - true, axis=1).tolist()))
    moved = [replace(each, rotation=each.rotation @ turn.T, centre=placed(each.centre)) for each in cameras]
    return moved, residuals


def _read(path: Path) -> tuple[str, Sightings]:
    """OpenDroneMap's gcp_list.txt: a CRS, then x y z column row image [name] for each sighting."""
    sightings: Sightings = {}
    try:
        crs, entries = _entries(survey_text(path))
        for entry in entries:
            place = tuple(entry.number(name) for name in "xyz")
            from_first_centre = np.array([entry.number("column"), entry.number("row")])
            pixel = from_first_centre + 0.5
            image = PurePath(entry.text("image")).stem
            sightings.setdefault(place, []).append((image, pixel, entry.cells.get("name", "")))
    except (OSError, ValueError, csv.Error) as error:
        raise UnreadableFile(path, "control points", getattr(error, "strerror", None) or error) from error
    if crs.upper().startswith("WGS84 UTM "):
        crs = f"+proj=utm +datum=WGS84 +zone={crs[10:-1]}" + " +south" * crs.upper().endswith("S")
    return checked_crs(crs), sightings


def _entries(text: str) -> tuple[str, list[Entry]]:
    """A spreadsheet pads the CRS's line with separators, and people add a line of headings."""
    lines = ["" if re.match(r'"?(#|sep=)', line) else line.strip() for line in text.splitlines()]
    filled = [at for at, line in enumerate(lines) if line.strip(",;")]
    if len(filled) < 2:
        raise ValueError("it needs a CRS on its first line, and then the marks")
    crs = lines[filled[0]].strip('",;\t ')
    lines[filled[0]] = ""
    last = lines[filled[-1]]
    is_spaced = len(last.split()) >= len(COLUMNS) and ";" not in last and ", " not in last
    delimiter = " " if is_spaced else delimiter_of(last)
    entries: list[Entry] = []
    for line, cells in rows_of("\n".join(lines), "\t" if "\t" in last else delimiter):
        if entries or any(character.isdigit() for character in "".join(cells[:3])):
            name = " ".join(cells[len(COLUMNS) :]).strip()
            entries.append(Entry(line, {**dict(zip(COLUMNS, cells)), "name": name}))
    return crs, entries


def _intersection(sightings: Sequence[tuple[Camera, np.ndarray]]) -> np.ndarray:
    rays = np.concatenate([camera.rays(pixel[None]) for camera, pixel in sightings])
    across = np.eye(3) - rays[:, :, None] * rays[:, None]
    centres = np.array([camera.centre for camera, _ in sightings])
    return np.linalg.lstsq(across.sum(axis=0), np.einsum("nij,nj->i", across, centres), rcond=None)[0]
