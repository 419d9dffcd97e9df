"""Finished parts of a job on disk, so that an interrupted command can resume."""

from __future__ import annotations

import base64
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from .. import VERSION
from ..errors import UnwritableFile


class Checkpoint:
    """Parts are filed under a digest of all `inputs`, so those of another job are never used."""

    def __init__(self, out: Path, inputs: Iterable[bytes]) -> None:
        self.path = out.with_name(out.name + ".resume")
        digest = hashlib.sha256(VERSION.encode())
        for each in inputs:
            digest.update(each)
        self._job = digest.hexdigest()

    def finished(self, stage: str, kind: type) -> dict[int, Any]:
        if not self.path.exists():
            return {}
        query = "SELECT number, record FROM parts WHERE job = ? AND stage = ?"
        try:
            with closing(sqlite3.connect(self.path)) as db:
                return {
                    number: kind(**json.loads(zlib.decompress(data), object_hook=_restored))
                    for number, data in db.execute(query, [self._job, stage])
                }
        except (sqlite3.Error, zlib.error, ValueError, TypeError):
            self.remove()  # damaged by the interruption, or of another release: start afresh
            return {}

    def keep(self, stage: str, number: int, record: Any) -> None:
        data = zlib.compress(json.dumps(vars(record), default=_plain).encode(), 1)
        try:
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute("CREATE TABLE IF NOT EXISTS parts (job, stage, number, record)")
                db.execute("INSERT INTO parts VALUES (?, ?, ?, ?)", [self._job, stage, number, data])
        except sqlite3.Error as error:
            raise UnwritableFile(self.path, error) from error

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _plain(array: np.ndarray) -> dict[str, Any]:
    return {
        "dtype": array.dtype.str,
        "shape": array.shape,
        "bytes": base64.b64encode(array.tobytes()).decode(),
    }


def _restored(value: dict[str, Any]) -> Any:
    return (
        np.frombuffer(base64.b64decode(value["bytes"]), value["dtype"]).reshape(value["shape"])
        if "dtype" in value
        else value
    )
