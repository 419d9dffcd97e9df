"""Before numpy 2, the default integer has 32 bits on Windows, as it has in `make test-32-bit`."""

import re

import numpy as np

from footprint_aligner.core.maths import geometry
from tests.helpers import ROOT


def test_pairs_among_more_boxes_than_32_bits_can_pair():
    corners = 10.0 * np.indices((250, 200)).reshape(2, -1).T
    boxes = np.hstack([corners, corners + 1])
    boxes[-1] = boxes[-2] + 0.5
    assert geometry.box_pairs(boxes, 0).tolist() == [[49_998, 49_999]]


def test_no_array_leaves_its_width_to_the_platform():
    """`np.intp` has 64 bits wherever QGIS runs, and `int` does not."""
    narrow = re.compile(r"astype\(int\)|dtype=int\b|np\.int_\b|(zeros|ones|empty|full|array)\(.*, int\)")
    sources = [path for folder in ("core", "ui") for path in (ROOT / folder).rglob("*.py")]
    lines = [(path.name, line) for path in sources for line in path.read_text().splitlines()]
    assert [each for each in lines if narrow.search(each[1])] == []
