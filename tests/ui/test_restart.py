"""A whole review, across two further QGIS processes. The first is killed."""

import json
import os
import signal

from tests.helpers import records
from tools import desktop


def test_a_review_survives_a_kill_and_is_exported(tmp_path, monkeypatch):
    monkeypatch.setenv("RESTART_FOLDER", str(tmp_path))
    monkeypatch.setenv("FOOTPRINT_ALIGNER_ZIP", desktop_zip())

    def session(name):
        return desktop.start(
            tmp_path / "home", ["-q", f"tests/ui/restart_sessions.py::{name}"], virtual=True
        ).wait(180)

    assert session("test_review_until_killed") == 128 + signal.SIGKILL
    assert session("test_resume_and_export") == 0

    source, run, result = (
        records(tmp_path / name) for name in ("town/footprints.gpkg", "run.gpkg", "aligned.gpkg")
    )
    truth = records(tmp_path / "town/truth.gpkg")
    assert {row["status"] for row in run} == {"accepted", "adjusted", "rejected", "pending"}
    for old, proposed, new, true in zip(source, run, result, truth):
        assert (new["fid"], new["bid"], new["building"]) == (old["fid"], old["bid"], old["building"])
        if proposed["status"] in ("accepted", "adjusted"):
            assert new["shape"].equals_exact(proposed["shape"], 1e-6)
            assert new["shape"].centroid.distance(true["shape"].centroid) < 1.5
        else:
            assert new["shape"].wkb == old["shape"].wkb


def desktop_zip():
    return json.loads(os.environ["FOOTPRINT_ALIGNER_JOB"])["zip"]
