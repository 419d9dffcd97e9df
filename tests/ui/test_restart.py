"""A review across further QGIS processes, which are killed. The benchmark does this many times."""

from tests.helpers import records
from tests.ui.killing import kill_repeatedly


def test_a_review_survives_kills_and_is_exported(tmp_path):
    assert [each.is_kept for each in kill_repeatedly(tmp_path, at_random=1, at_writes=1)] == [True, True]
    source, run, result = (
        records(tmp_path / name) for name in ("town/footprints.gpkg", "run.gpkg", "aligned.gpkg")
    )
    assert {"pending", "adjusted"} <= {row["status"] for row in run}
    for old, proposed, new in zip(source, run, result):
        assert (new["fid"], new["bid"], new["building"]) == (old["fid"], old["bid"], old["building"])
        if proposed["status"] in ("accepted", "adjusted"):
            assert new["shape"].equals_exact(proposed["shape"], 1e-6)
        else:
            assert new["shape"].wkb == old["shape"].wkb
