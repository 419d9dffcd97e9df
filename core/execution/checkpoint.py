"""Finished parts of a job on disk, so that an interrupted command can resume.

They are JSON and not pickles, so that a file from elsewhere can run no code.
"""

from __future__ import annotations

import base64
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from .. import VERSION
from ..errors import UnreadableFile, UnwritableFile

_PLAIN = {int, float, str, bool, type(None)}
_DAMAGE = (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError)


class Checkpoint:
    """Parts are filed under a digest of all `inputs`, so those of another job are never used."""

    def __init__(self, out: Path, inputs: Iterable[bytes]) -> None:
        self.path = out.with_name(out.name + ".resume")
        digest = hashlib.sha256(VERSION.encode())
        for each in inputs:
            digest.update(each)
        self._job = digest.hexdigest()

    def finished(self, stage: str, kinds: Sequence[type]) -> set[int]:
        """The numbers of the parts that `load` can give."""
        if not self.path.exists():
            return set()
        numbers = set()
        query = "SELECT number, record FROM parts WHERE job = ? AND stage = ?"
        try:
            with closing(sqlite3.connect(self.path)) as db:
                for number, data in db.execute(query, [self._job, stage]):
                    _unpacked(data, kinds)
                    numbers.add(number)
        except _DAMAGE:
            self.remove()  # damaged by the interruption, or of another release: start afresh
            return set()
        return numbers

    def load(self, stage: str, number: int, kinds: Sequence[type]) -> Any:
        query = "SELECT record FROM parts WHERE job = ? AND stage = ? AND number = ?"
        try:
            with closing(sqlite3.connect(self.path)) as db:
                return _unpacked(db.execute(query, [self._job, stage, number]).fetchone()[0], kinds)
        except _DAMAGE as error:
            raise UnreadableFile(self.path, "finished parts", error) from error

    def keep(self, stage: str, number: int, record: Any) -> None:
        data = zlib.compress(
            json.dumps(_plain(record), check_circular=False).encode(), 0
        )  # only for its checksum
        table = "CREATE TABLE IF NOT EXISTS parts (job, stage, number, record, UNIQUE (job, stage, number))"
        try:
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute(table)
                db.execute("REPLACE INTO parts VALUES (?, ?, ?, ?)", [self._job, stage, number, data])
        except sqlite3.Error as error:
            raise UnwritableFile(self.path, error) from error

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    """What JSON has no type for becomes `{kind: the arguments that build it}`."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list):
        return value if set(map(type, value)) <= _PLAIN else [_plain(each) for each in value]
    if isinstance(value, tuple):  # perhaps a named one
        return {type(value).__name__: [_plain(each) for each in value]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, _plain(value.tobytes())]}
    if isinstance(value, bytes):
        return {"bytes": [base64.b64encode(value).decode()]}
    if isinstance(value, Enum):
        return {type(value).__name__: [value.value]}
    if isinstance(value, Mapping):
        return {"dict": [[_plain(key), _plain(each)] for key, each in value.items()]}
    return {type(value).__name__: [_plain(getattr(value, each.name)) for each in fields(value)]}


def _unpacked(data: bytes, kinds: Sequence[type]) -> Any:
    builders: dict[str, Any] = {kind.__name__: kind for kind in kinds}
    builders.update(
        array=_array, bytes=base64.b64decode, tuple=lambda *items: items, dict=lambda *pairs: dict(pairs)
    )

    def built(tagged: dict[str, Any]) -> Any:
        ((kind, arguments),) = tagged.items()
        return builders[kind](*arguments)

    return json.loads(zlib.decompress(data), object_hook=built)


def _array(dtype: str, shape: Sequence[int], packed: bytes) -> np.ndarray:
    return np.frombuffer(packed, dtype).reshape(shape)
