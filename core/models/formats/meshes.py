"""What OBJ and glTF share. Viewers work in single precision, so both count from the catalogue's origin."""

from __future__ import annotations

import numpy as np

from ..model import Model
from ..solid import ROOF
from ..triangles import triangles_of

COLOURS = {"wall": (0.85, 0.83, 0.78), "roof": (0.7, 0.3, 0.22)}


def mesh_of(model: Model) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The vertices, and the triangles of the roof and of the rest."""
    triangles: dict[str, list] = {name: [] for name in COLOURS}
    start = 0
    for solid in model.solids:
        for face in solid.faces:
            found = [[at + start for at in each] for each in triangles_of(face, solid.vertices)]
            triangles["roof" if face.kind == ROOF else "wall"] += found
        start += len(solid.vertices)
    vertices = np.concatenate([solid.vertices for solid in model.solids])
    return vertices, {name: np.array(each) for name, each in triangles.items()}
