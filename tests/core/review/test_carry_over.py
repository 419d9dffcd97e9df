from dataclasses import replace

import numpy as np
import pytest

from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.review.carry_over import CarryOver
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.writer import write_run
from tests.helpers import VILLAGE, dsm_of, house, planted_run, records, run_on, shifted, table_of

DRAWN = shifted(VILLAGE, -2, 3)


def test_each_building_keeps_its_place_and_status_though_the_groups_differ(tmp_path):
    old = Review(planted_run(table_of(DRAWN), tmp_path / "old.gpkg", Pose(2.1, -3, 0)))
    old.accept([1, 2])
    old.reject([3])
    old.move(4, Pose(-1, 1, 7))
    old.annotate(5, "ask")
    write_run(run_on(DRAWN[::-1], dsm_of(VILLAGE, 170), group_gap_m=20), tmp_path / "new.gpkg")
    new = Review(tmp_path / "new.gpkg")
    as_found = records(new.file.path)
    assert len(new.groups) < len(old.groups)

    carried = CarryOver(old.file, new.file)
    carried.into(new)
    assert (carried.count, len(new.state.history)) == (5, 1)
    for before, found, now in zip(records(old.file.path)[::-1], as_found, records(new.file.path)):
        wanted = before if before["status"] in ("accepted", "adjusted") else found
        assert now["status"] == before["status"]
        assert now["shape"].equals_exact(wanted["shape"], 0.006)
        assert new.groups[now["group_id"]].note == old.groups[before["group_id"]].note
    new.undo()
    assert all(
        one["shape"].equals_exact(other["shape"], 1e-6)
        for one, other in zip(as_found, records(new.file.path))
    )


def test_a_place_that_the_new_run_does_not_propose_counts_as_adjusted(tmp_path):
    table = table_of([house(0, 0), house(40, 0)])
    proposals = [Proposal(Change.NEW, house(0, 40)), Proposal(Change.NEW, house(40, 40))]
    old = Review(planted_run(table, tmp_path / "old.gpkg", Pose(1, 0), proposals))
    old.accept([1, 3, 4])
    changed = [replace(proposals[1], shape=house(45, 40)), proposals[0]]
    new = Review(planted_run(table, tmp_path / "new.gpkg", Pose(4, 0), changed))
    CarryOver(old.file, new.file).into(new)
    assert [state.status for state in new.groups.values()] == ["adjusted", "pending", "accepted", "accepted"]
    assert new.groups[3].outline == old.groups[4].outline
    assert np.array(new.groups[1].pose) == pytest.approx((1, 0, 0))


def test_other_footprints_have_nothing_to_carry(tmp_path):
    old = Review(planted_run(table_of(DRAWN), tmp_path / "old.gpkg"))
    old.accept(old.groups)
    new = Review(planted_run(table_of(VILLAGE), tmp_path / "new.gpkg"))
    assert CarryOver(old.file, new.file).count == 0
