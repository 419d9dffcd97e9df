"""Values of very many things, as one array for each kind of value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

Self = TypeVar("Self", bound="Columns")


@dataclass(frozen=True, eq=False)
class Columns:
    """The fields of a subclass are arrays with a row for each thing."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self: Self, rows: np.ndarray | slice) -> Self:
        columns = [getattr(self, each.name) for each in fields(self)]
        if isinstance(rows, slice):
            return type(self)(*(column[rows] for column in columns))
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*(column.take(positions, axis=0) for column in columns))  # faster than indexing

    def __setitem__(self: Self, rows: np.ndarray | slice, other: Self) -> None:
        for each in fields(self):
            getattr(self, each.name)[rows] = getattr(other, each.name)

    @classmethod
    def joined(cls: type[Self], parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
