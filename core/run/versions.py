"""How the formats of run files differ. A file keeps its format, so opening it never changes it.

Format 2 adds the field `uncertainty_m` and the table `own_moves`. In format 1 every building moves
exactly as its group does, and a field named `uncertainty_m` can only be the user's own.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..data.table import Field
from . import layout

VERSIONS = range(1, layout.FORMAT_VERSION + 1)


def building_fields(version: int) -> Sequence[Field]:
    """Ours, as they follow the user's."""
    return [each for each in layout.BUILDING_FIELDS if version >= 2 or each != layout.UNCERTAINTY]


def has_own_moves(version: int) -> bool:
    return version >= 2
