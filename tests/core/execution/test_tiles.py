import itertools

import numpy as np

from footprint_aligner.core.execution import tiles
from footprint_aligner.core.maths.geometry import box_pairs


def test_near_boxes_share_a_neighbourhood(monkeypatch):
    monkeypatch.setattr(tiles, "NEIGHBOURHOOD_M", 40)
    monkeypatch.setattr(tiles, "NEIGHBOURHOOD_SIZE", 5)
    random = np.random.default_rng(1)
    corners = random.uniform(-200, 200, (300, 2))
    boxes = np.hstack([corners, corners + random.exponential(12, (300, 2))])
    found = tiles.neighbourhoods(boxes, 5)
    together = {pair for each in found for pair in itertools.combinations(each.tolist(), 2)}
    near = set(map(tuple, box_pairs(boxes, 5).tolist()))
    assert len(found) > 50
    assert len(near) > 300
    assert near <= together
    assert set(np.concatenate(found).tolist()) == set(range(300))
