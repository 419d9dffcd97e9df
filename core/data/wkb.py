"""Reading and replacing the x and y of well-known binary, leaving every other byte alone.

A trip through shapely would drop measures and fail on broken rings, and a moved footprint
must differ from its original in position only.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

POINT = 1
LINE = 2
POLYGON = 3
MULTILINE = 5
MULTIPOLYGON = 6
COLLECTION = 7
POLYHEDRON = 15
TIN = 16
TRIANGLE = 17
WITH_Z = 1000
_EXTENDED_OTHERS = 0x60000000  # PostGIS's marks for measures and for a CRS
_EXTENDED_Z = 0x80000000  # how GDAL and GEOS mark Z unless asked for ISO codes
_ONE_RING = struct.pack("<BII", 1, POLYGON, 1)
_ONE_PART_OF_ONE_RING = struct.pack("<BII", 1, MULTIPOLYGON, 1) + _ONE_RING


class Header(NamedTuple):
    order: str
    kind: int
    has_z: bool
    has_m: bool


def header(wkb: bytes | bytearray, offset: int = 0) -> Header:
    order = "<" if wkb[offset] else ">"
    (code,) = struct.unpack_from(order + "I", wkb, offset + 1)
    dimensions, kind = divmod(code & 0xFFFF, 1000)
    return Header(order, kind, bool(code & _EXTENDED_Z) or dimensions in (1, 3), dimensions in (2, 3))


def parts(wkb: bytes | bytearray) -> list[tuple[int, list[np.ndarray]]]:
    """Each simple part's kind and its (n, 2) coordinate runs, as views into `wkb`."""
    if start := _start_of_only_ring(wkb):
        return [(POLYGON, [np.ndarray(((len(wkb) - start) // 16, 2), "<f8", wkb, start)])]
    found: list[tuple[int, list[np.ndarray]]] = []
    _walk(wkb, 0, found)
    return found


def _start_of_only_ring(wkb: bytes | bytearray) -> int:
    """Where the points start of a flat polygon without holes, as nearly all are. 0 for anything else."""
    start = 13 if wkb.startswith(_ONE_RING) else 22 if wkb.startswith(_ONE_PART_OF_ONE_RING) else 0
    size = 16 * int.from_bytes(wkb[start - 4 : start], "little")
    return start if size and start + size == len(wkb) else 0


def _walk(wkb: bytes | bytearray, offset: int, found: list[tuple[int, list[np.ndarray]]]) -> int:
    order, kind, has_z, has_m = header(wkb, offset)
    offset = offset + 5
    size = 8 * (2 + has_z + has_m)
    count = 1
    if kind not in (POINT, LINE):
        (count,) = struct.unpack_from(order + "I", wkb, offset)
        offset = offset + 4
    if kind > POLYGON:
        for _ in range(count):
            offset = _walk(wkb, offset, found)
        return offset
    found.append((kind, []))
    for _ in range(count):
        length = 1
        if kind != POINT:
            (length,) = struct.unpack_from(order + "I", wkb, offset)
            offset = offset + 4
        found[-1][1].append(
            np.ndarray((length, 2), order + "f8", wkb, offset, (size, 8)) if length else np.empty((0, 2))
        )
        offset += length * size
    return offset


def plain(wkb: bytes) -> bytes:
    """The geometry itself or, if it is made of 3D surfaces, those as one multipolygon.

    Raises `ValueError` or `struct.error` if the bytes are not a geometry of straight lines.
    """
    if _start_of_only_ring(wkb):
        return wkb
    leaves: list[tuple[int, int]] = []
    kinds: set[int] = set()
    _check(wkb, 0, leaves, kinds)
    if kinds.isdisjoint((POLYHEDRON, TIN, TRIANGLE)):
        return wkb
    faces = [
        _as_kind(wkb[start:end], POLYGON)
        for start, end in leaves
        if header(wkb, start).kind in (POLYGON, TRIANGLE)
    ]
    _, _, has_z, has_m = header(faces[0] if faces else wkb)
    return struct.pack("<BII", 1, _code(MULTIPOLYGON, has_z, has_m), len(faces)) + b"".join(faces)


def _check(wkb: bytes, offset: int, leaves: list[tuple[int, int]], kinds: set[int]) -> int:
    """Notes where each simple part starts and ends. Returns where the geometry ends."""
    order, kind, has_z, has_m = header(wkb, offset)
    has_other_marks = struct.unpack_from(order + "I", wkb, offset + 1)[0] & _EXTENDED_OTHERS
    if has_other_marks or not (POINT <= kind <= COLLECTION or POLYHEDRON <= kind <= TRIANGLE):
        raise ValueError(f"geometry of type {kind}")
    kinds.add(kind)
    size = 8 * (2 + has_z + has_m)
    (count,) = struct.unpack_from(order + "I", wkb, offset + 5)
    end = offset + 9
    if kind in (POINT, LINE):
        end += size - 4 if kind == POINT else count * size
    elif kind in (POLYGON, TRIANGLE):
        for _ in range(count):
            end += 4 + size * struct.unpack_from(order + "I", wkb, end)[0]
    else:
        for _ in range(count):
            end = _check(wkb, end, leaves, kinds)
        return end
    if end > len(wkb):
        raise ValueError("it is cut short")
    leaves.append((offset, end))
    return end


def _code(kind: int, has_z: bool, has_m: bool) -> int:
    return kind + WITH_Z * (has_z + 2 * has_m)


def _as_kind(wkb: bytes, kind: int, count: int | None = None) -> bytes:
    """The same content under another type, and behind a count of rings if one is given."""
    order, _, has_z, has_m = header(wkb)
    counted = b"" if count is None else struct.pack(order + "I", count)
    return wkb[:1] + struct.pack(order + "I", _code(kind, has_z, has_m)) + counted + wkb[5:]


def ring_as_polygon(wkb: bytes) -> bytes | None:
    """A closed line, alone or as the one part of a multiple one."""
    found = parts(wkb)
    if len(found) != 1 or found[0][0] != LINE or header(wkb).kind not in (LINE, MULTILINE):
        return None
    (ring,) = found[0][1]
    is_closed = len(ring) > 3 and (ring[0] == ring[-1]).all()
    return _as_kind(wkb if header(wkb).kind == LINE else wkb[9:], POLYGON, 1) if is_closed else None


def runs(wkb: bytes | bytearray) -> list[np.ndarray]:
    return [run for _, part in parts(wkb) for run in part]


def polygons(wkb: bytes) -> list[list[np.ndarray]]:
    return [rings for kind, rings in parts(wkb) if kind == POLYGON and rings]


def points(wkb: bytes) -> np.ndarray:
    found = runs(wkb)
    return found[0] if len(found) == 1 else np.concatenate([np.empty((0, 2)), *found])


def bounds_of_all(wkbs: Sequence[bytes | None]) -> np.ndarray:
    """(geometry, 4): west, south, east and north of each one's finite points; NaN if it has none."""
    each_points = [points(each) if each else np.empty((0, 2)) for each in wkbs]
    counts = np.array([len(each) for each in each_points], np.intp)
    bounds = np.full((len(wkbs), 4), np.nan)
    if counts.any():
        joined = np.concatenate(each_points).astype(float)
        joined[~np.isfinite(joined).all(axis=1)] = np.nan
        starts = (np.cumsum(counts) - counts)[counts > 0]
        bounds[counts > 0] = np.hstack([np.fmin.reduceat(joined, starts), np.fmax.reduceat(joined, starts)])
    return bounds


def transform_all(
    wkbs: Sequence[bytes], change: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> list[bytes]:
    """Apply `change(points, owner)` to all geometries at once; `owner` indexes `wkbs` per point."""
    copies = [bytearray(wkb) for wkb in wkbs]
    views = [(owner, run) for owner, copy in enumerate(copies) for run in runs(copy)]
    if views:
        owners = np.repeat([owner for owner, _ in views], [len(run) for _, run in views])
        changed = change(np.concatenate([run for _, run in views]), owners)
        start = 0
        for _, run in views:
            run[:] = changed[start : start + len(run)]
            start += len(run)
    return [bytes(copy) for copy in copies]


def as_multipolygon(wkb: bytes) -> bytes | None:
    """The polygons in any geometry as one multipolygon; None for points and lines."""
    _, kind, has_z, has_m = header(wkb)
    if kind == MULTIPOLYGON:
        return wkb
    if kind == POLYGON:
        return struct.pack("<BII", 1, _code(MULTIPOLYGON, has_z, has_m), 1) + wkb
    found = polygons(wkb)
    return from_rings(found) if found else None


def as_polygon(wkb: bytes) -> bytes:
    """A multipolygon of one part as that part."""
    return wkb[9:] if header(wkb).kind == MULTIPOLYGON and len(parts(wkb)) == 1 else wkb


def polygon_layer(geometries: Sequence[bytes | None]) -> list[bytes | None]:
    """The geometries as one type, since QGIS splits a mixed layer. Points and lines become None."""
    kinds = [header(geometry).kind if geometry else None for geometry in geometries]
    if set(kinds) <= {POLYGON, None}:
        return list(geometries)
    return [as_multipolygon(geometry) if geometry else None for geometry in geometries]


def line(start: Sequence[float], end: Sequence[float]) -> bytes:
    return struct.pack("<BII4d", 1, LINE, 2, *start, *end)


def start_of_line(wkb: bytes) -> tuple[float, ...]:
    return struct.unpack_from("<2d" if wkb[0] else ">2d", wkb, 9)


def lines(ends: np.ndarray) -> bytes:
    """A multilinestring from (line, end, xy)."""
    return struct.pack("<BII", 1, MULTILINE, len(ends)) + b"".join(line(*each) for each in ends.tolist())


def from_rings(polygons: Sequence[Sequence[np.ndarray]]) -> bytes:
    """A flat multipolygon from closed rings, each polygon's outer ring first."""
    chunks = [struct.pack("<BII", 1, MULTIPOLYGON, len(polygons))]
    for rings in polygons:
        chunks.append(struct.pack("<BII", 1, POLYGON, len(rings)))
        chunks += [struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in rings]
    return b"".join(chunks)
