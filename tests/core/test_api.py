import subprocess
import sys

import numpy as np
import pytest

from footprint_aligner import api
from tests.helpers import records


def test_progress_rises_to_the_end(town_files, tmp_path):
    shares = []
    summary = api.register(
        town_files.footprints, dsm=town_files.dsm, out=tmp_path / "run.gpkg", on_progress=shares.append
    )
    assert shares == sorted(shares)
    assert (shares[-1], summary.groups) == (1, 4)
    shifts = [(row["shift_x_m"], row["shift_y_m"]) for row in records(tmp_path / "run.gpkg")]
    assert (summary.median_shift_x_m, summary.median_shift_y_m) == pytest.approx(np.median(shifts, axis=0))


def test_cancelling_writes_nothing(town_files, tmp_path):
    shares = [0]
    with pytest.raises(api.Cancelled):
        api.register(
            town_files.footprints,
            dsm=town_files.dsm,
            out=tmp_path / "run.gpkg",
            on_progress=shares.append,
            is_cancelled=lambda: shares[-1] > 0.3,
        )
    assert not list(tmp_path.iterdir())


def test_the_core_needs_no_qt():
    code = "import sys, footprint_aligner.cli.main; print({'qgis', 'PyQt5', 'PyQt6'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
