import numpy as np
import pytest
from shapely import affinity

from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.data.inventory import Inventory
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.execution.runner import SERIAL
from footprint_aligner.core.registration.blocks import find_blocks
from tests.helpers import UTM, dsm_of, groups_of, house, run_on, shifted, table_of

ROW = [house(10 + 15 * at, 40, 12, 9 + at % 3) for at in range(6)]


def rows_in_groups(*arguments, **settings):
    return sorted(each.rows for each in groups_of(run_on(*arguments, **settings)))


NEIGHBOURS = {
    "edge": (house(14, 0), True),
    "part": (house(14, 3, 6, 4), True),
    "rounded": (house(14.05, 3), True),
    "shorter": (house(14.05, 0, 6, 4), True),
    "node": (house(14, 9), True),
    "duplicate": (house(0, 0), True),
    "gap": (house(14.5, 0), False),
    "wedge": (affinity.rotate(house(14.05, 0), -20, origin=house(14.05, 0).bounds[:2]), False),
    "slid": (house(12, 0), False),
    "crossing": (house(10, 5), False),
    "graze": (affinity.rotate(house(15, 2, 5, 5), 45), False),
    "inside": (house(0, 0, 5, 5), False),
}


@pytest.mark.parametrize(("other", "is_one_block"), NEIGHBOURS.values(), ids=list(NEIGHBOURS))
def test_only_shared_walls_make_a_block(other, is_one_block):
    projection = Projection(UTM, Frame(UTM, 1))
    inventory = Inventory.of(table_of([house(0, 0), other]), projection, SERIAL, SILENT)
    assert len(find_blocks(inventory, projection, 5)) == 2 - is_one_block


def test_neighbours_that_move_alike_are_a_group_within_the_gap():
    given, dsm = shifted(ROW, 2, 3), dsm_of(ROW, 120)
    assert rows_in_groups(given, dsm) == [[0, 1, 2, 3, 4, 5]]
    assert rows_in_groups(given, dsm, group_gap_m=2) == [[at] for at in range(6)]
    assert rows_in_groups(given[:3] + shifted(ROW[3:], 2, -1), dsm) == [[0, 1, 2], [3, 4, 5]]


def test_a_doubtful_block_holds_back_no_sure_one():
    fits = groups_of(run_on(shifted(ROW, 2, 3), dsm_of(ROW[:2] + ROW[3:], 120)))
    assert [(len(fit.rows), fit.flag) for fit in fits] == [
        (2, ""),
        (1, "not_found"),
        (3, ""),
    ]


def test_a_group_fits_on_a_screen_unless_it_is_one_block():
    town = [house(10 + 9 * x, 10 + 11 * y, 6 + y % 2, 8 - x % 2) for x in range(20) for y in range(5)]
    terrace = [house(10 + 4 * at, 90, 4, 10) for at in range(40)]
    *others, longest = sorted(
        groups_of(run_on(shifted(town + terrace, 1, 1.5), dsm_of(town + terrace, 210), max_shift_m=4)),
        key=lambda fit: len(fit.rows),
    )
    assert len(longest.rows) == 40
    assert 20 < len(others[-1].rows) <= 30
    assert max(np.ptp([town[row].bounds[::2] for row in fit.rows]) for fit in others) <= 120
