"""SQL statements. Their names may be a user's, and stay names."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from ..execution.batches import batches

MOST_PARAMETERS = 999  # of a statement, before SQLite 3.32


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql(template: str, **names: str | Iterable[str]) -> str:
    """A statement with table and column names filled in, quoted. Values go in as parameters."""
    return template.format(
        **{
            key: ", ".join(map(quoted, [name] if isinstance(name, str) else name))
            for key, name in names.items()
        }
    )


def insert_rows(db: sqlite3.Connection, table: str, rows: Sequence[Sequence[Any]]) -> None:
    """Many to a statement, which is half as fast again as one by one."""
    if not rows:
        return
    insert = sql("INSERT INTO {table} VALUES ", table=table)
    marks = f"({', '.join('?' * len(rows[0]))})"
    for batch in batches(len(rows), max(MOST_PARAMETERS // len(rows[0]), 1)):
        some = rows[batch]
        db.execute(insert + ", ".join([marks] * len(some)), list(chain.from_iterable(some)))
