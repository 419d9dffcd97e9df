"""Reading and replacing the x and y of well-known binary, leaving every other byte alone.

A trip through shapely would drop measures and fail on broken rings, and a moved footprint
must differ from its original in position only.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..execution.batches import batches
from ..maths.sets import starts_of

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
POINT_BYTES = 16  # without a height or a measure
GEOMETRIES_AT_ONCE = 4096  # so that their points stay in the processor's cache
_COUNT = struct.Struct("<I")
_EXTENDED_OTHERS = 0x60000000  # PostGIS's marks for measures and for a CRS
_EXTENDED_Z = 0x80000000  # how GDAL and GEOS mark Z unless asked for ISO codes
_ONE_RING = struct.pack("<BII", 1, POLYGON, 1)
_ONE_PART = struct.pack("<BII", 1, MULTIPOLYGON, 1)
_ONE_PART_OF_ONE_RING = _ONE_PART + _ONE_RING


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


def headers(wkbs: Iterable[bytes | None]) -> set[Header]:
    return {header(start) for start in {each[:5] for each in wkbs if each}}


def parts(wkb: bytes | bytearray) -> list[tuple[int, list[np.ndarray]]]:
    """Each simple part's kind and its (n, 2) coordinate runs, as views into `wkb`."""
    if start := start_of_only_ring(wkb):
        return [(POLYGON, [np.ndarray(((len(wkb) - start) // POINT_BYTES, 2), "<f8", wkb, start)])]
    found: list[tuple[int, list[np.ndarray]]] = []
    _walk(wkb, 0, found)
    return found


def start_of_only_ring(wkb: bytes | bytearray) -> int:
    """Where the points start of a flat polygon without holes, as nearly all are. 0 for anything else."""
    if wkb.startswith(_ONE_RING):
        start = len(_ONE_RING) + 4
    elif wkb.startswith(_ONE_PART_OF_ONE_RING):
        start = len(_ONE_PART_OF_ONE_RING) + 4
    else:
        return 0
    size = len(wkb) - start
    return start if size > 0 and size == POINT_BYTES * _COUNT.unpack_from(wkb, start - 4)[0] else 0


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
    if start_of_only_ring(wkb):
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


def points_of_all(wkbs: Sequence[bytes | None]) -> tuple[np.ndarray, np.ndarray]:
    """(point, 2), geometry after geometry, and how many each has."""
    packed = [_packed_points(each) if each else b"" for each in wkbs]
    counts = np.fromiter(map(len, packed), np.intp, len(packed)) // POINT_BYTES
    return np.frombuffer(bytearray().join(packed), "<f8").reshape(-1, 2), counts


def _packed_points(wkb: bytes) -> bytes:
    start = start_of_only_ring(wkb)
    return wkb[start:] if start else points(wkb).astype("<f8").tobytes()


def _with_points(wkb: bytes, packed: bytes) -> bytes:
    if not packed:
        return wkb
    if start := start_of_only_ring(wkb):
        return wkb[:start] + packed
    copy = bytearray(wkb)
    left = np.frombuffer(packed, "<f8").reshape(-1, 2)
    for run in runs(copy):
        run[:] = left[: len(run)]
        left = left[len(run) :]
    return bytes(copy)


def bounds_of_all(wkbs: Sequence[bytes | None]) -> np.ndarray:
    """(geometry, 4): west, south, east and north of each one's finite points; NaN if it has none."""
    bounds = np.full((len(wkbs), 4), np.nan)
    for batch in batches(len(wkbs), GEOMETRIES_AT_ONCE):
        joined, counts = points_of_all(wkbs[batch])
        if not np.isfinite(joined).all():
            joined[~np.isfinite(joined).all(axis=1)] = np.nan
        starts = starts_of(counts)[counts > 0]
        if len(starts):
            lows = np.fmin.reduceat(joined, starts)
            bounds[batch][counts > 0] = np.hstack([lows, np.fmax.reduceat(joined, starts)])
    return bounds


def transform_all(
    wkbs: Sequence[bytes], change: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> list[bytes]:
    """Apply `change(points, owners)` to many geometries at once. `owners` are positions in `wkbs`."""
    changed: list[bytes] = []
    for batch in batches(len(wkbs), GEOMETRIES_AT_ONCE):
        joined, counts = points_of_all(wkbs[batch])
        if len(joined):
            joined[:] = change(joined, np.repeat(np.arange(batch.start, batch.stop), counts))
        packed = joined.tobytes()
        ends = (np.cumsum(counts) * POINT_BYTES).tolist()
        changed += map(_with_points, wkbs[batch], (packed[start:end] for start, end in zip([0, *ends], ends)))
    return changed


def as_multipolygon(wkb: bytes) -> bytes | None:
    """The polygons in any geometry as one multipolygon; None for points and lines."""
    if wkb.startswith(_ONE_RING):
        return _ONE_PART + wkb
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
    if {each.kind for each in headers(geometries)} <= {POLYGON}:
        return list(geometries)
    return [as_multipolygon(geometry) if geometry else None for geometry in geometries]


def collection(wkbs: Sequence[bytes]) -> bytes:
    return struct.pack("<BII", 1, COLLECTION, len(wkbs)) + b"".join(wkbs)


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
