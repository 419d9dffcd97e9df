"""Reading `.osm.pbf`. The numbers are the field numbers of OSM's `osmformat.proto`.

QGIS ships no osmium, and GDAL's driver drops what it cannot assemble without counting it.
"""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .elements import Nodes, Relation, Way

MAX_BLOCK_BYTES = 32 << 20  # the format's own limit
NODES = 1
DENSE_NODES = 2
WAYS = 3
RELATIONS = 4
WAY_MEMBER = 1


class PbfFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.remarks: set[str] = set()  # the format has none

    def relations(self) -> Iterator[Relation]:
        for _, strings, fields in self._tagged(RELATIONS):
            roles = _numbers(fields.get(8, b""))
            ids = _running(fields.get(9, b""))
            kinds = _numbers(fields.get(10, b""))
            ways = [(way, strings[role]) for role, way, kind in zip(roles, ids, kinds) if kind == WAY_MEMBER]
            yield Relation(_signed(fields[1]), _tags(fields, strings), ways)

    def ways(self) -> Iterator[Way]:
        for block, strings, fields in self._tagged(WAYS):
            places = []
            if 9 in fields:  # "locations on ways"
                points = _degrees(block, _running_array(fields[10]), _running_array(fields[9]))
                places = [(lon, lat) for lon, lat in points.tolist()]
            yield Way(_signed(fields[1]), _tags(fields, strings), _running(fields.get(8, b"")), places)

    def nodes(self) -> Nodes:
        for block, kind, messages in self._groups((NODES, DENSE_NODES)):
            nodes = [dict(_fields(each)) for each in messages]
            if kind == DENSE_NODES:
                ids, lat, lon = (_running_array(nodes[0].get(number, b"")) for number in (1, 8, 9))
            else:
                ids, lat, lon = (
                    np.array([_unzigzag(each[number]) for each in nodes], np.int64) for number in (1, 8, 9)
                )
            yield ids, _degrees(block, lon, lat)

    def _tagged(self, wanted: int) -> Iterator[tuple[dict[int, Any], list[str], dict[int, Any]]]:
        for block, _, messages in self._groups((wanted,)):
            strings = [text.decode(errors="replace") for _, text in _fields(block[1])]
            for message in messages:
                yield block, strings, dict(_fields(message))

    def _groups(self, kinds: tuple[int, ...]) -> Iterator[tuple[dict[int, Any], int, list[bytes]]]:
        """Each group holds elements of one kind."""
        for data in self._blocks():
            fields = list(_fields(data))
            for group in (value for number, value in fields if number == 2 and value):
                if group[0] >> 3 in kinds:
                    yield dict(fields), group[0] >> 3, [message for _, message in _fields(group)]

    def _blocks(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:

            def take(size: int) -> bytes:
                if size > MAX_BLOCK_BYTES or len(data := file.read(size)) < size:
                    raise OSError("it is cut short, or is not a PBF file")
                return data

            while size := file.read(4):
                header = dict(_fields(take(int.from_bytes(size, "big"))))
                blob = dict(_fields(take(header[3])))
                if header[1] == b"OSMData":
                    if 1 not in blob and 3 not in blob:
                        raise OSError("it is compressed with something other than zlib")
                    yield blob[1] if 1 in blob else zlib.decompressobj().decompress(blob[3], MAX_BLOCK_BYTES)


def _degrees(block: dict[int, Any], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    origin = np.array([_signed(block.get(number, 0)) for number in (20, 19)], np.int64)
    return (origin + np.int64(block.get(17, 100)) * np.column_stack([lon, lat])) / 1e9


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value |= (data[at] & 0x7F) << shift
        shift += 7
        at += 1
        if shift > 63:
            raise ValueError("a number has more than 64 bits")
    return value | data[at] << shift, at + 1


def _fields(data: bytes) -> Iterator[tuple[int, Any]]:
    """A message's numbers and byte strings; the format uses no other wire type."""
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        value, at = _varint(data, at)
        if key & 7 == 2:
            yield key >> 3, data[at : at + value]
            at += value
        else:
            yield key >> 3, value


def _numbers(data: bytes) -> list[int]:
    values = []
    at = 0
    while at < len(data):
        value, at = _varint(data, at)
        values.append(value)
    return values


def _unzigzag(value: Any) -> Any:
    return (value >> 1) ^ -(value & 1)


def _signed(value: int) -> int:
    return value - (1 << 64) if value >> 63 else value


def _running(data: bytes) -> list[int]:
    return list(itertools.accumulate(map(_unzigzag, _numbers(data))))


def _running_array(data: bytes) -> np.ndarray:
    """`_running` for long runs."""
    octets = np.frombuffer(data, np.uint8).astype(np.int64)
    if not len(octets):
        return octets
    starts = np.flatnonzero(np.concatenate([[True], octets[:-1] < 0x80]))
    places = np.arange(len(octets)) - np.repeat(starts, np.diff(starts, append=len(octets)))
    return np.cumsum(_unzigzag(np.add.reduceat((octets & 0x7F) << (7 * places), starts)))


def _tags(fields: dict[int, Any], strings: list[str]) -> dict[str, str]:
    return {
        strings[key]: strings[value]
        for key, value in zip(_numbers(fields.get(2, b"")), _numbers(fields.get(3, b"")))
    }
