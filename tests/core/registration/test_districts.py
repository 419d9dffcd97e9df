import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from footprint_aligner import api
from footprint_aligner.core.registration import districts
from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import SOUTH, WEST, dsm_of, house, outcomes, records, register, table_of


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Registers a town of eight districts, and returns the buildings."""
    files = write_town(simulate_town(plots=4), tmp_path / "town")
    monkeypatch.setattr(districts, "MAX_BLOCKS", 2)

    def go(**options):
        api.register(files.footprints, dsm=files.dsm, out=tmp_path / "run.gpkg", **options)
        return records(tmp_path / "run.gpkg")

    return go


def interrupt_at(share):
    def on_progress(done):
        if done > share:
            raise KeyboardInterrupt

    return on_progress


def test_districts_of_another_job_or_a_damaged_file_are_not_used(run, tmp_path):
    other = api.Settings(max_shift_m=8)
    whole = run(settings=other)
    with pytest.raises(KeyboardInterrupt):
        run(resumable=True, on_progress=interrupt_at(0.5))
    assert run(resumable=True, settings=other) == whole
    (tmp_path / "run.gpkg.resume").write_text("damaged" * 99)
    assert run(resumable=True, settings=other) == whole


def test_a_cluster_that_loses_a_worker_gives_the_threaded_result(run):
    distributed = pytest.importorskip("distributed", reason="the extra “dask” is not installed")
    local = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(done):
            if done > 0.25 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert run(scheduler=cluster.scheduler_address, on_progress=kill_midway) == run()
        assert not victims


def test_far_apart_footprints_cost_only_their_windows():
    patch = dsm_of([house(40, 40)]).values

    class Country:
        """That patch, repeated for 200 km each way."""

        info = replace(
            dsm_of([]).info, width=400_000, height=400_000, transform=(0.5, 0, WEST, 0, -0.5, SOUTH + 200_000)
        )
        pixels = 0

        def read(self, column, row, width, height):
            self.pixels += width * height
            return patch[np.ix_(np.arange(row, row + height) % 200, np.arange(column, column + width) % 200)]

    country, places = Country(), [(0, 0), (150_000, 300), (70_000, 190_000)]
    found = outcomes(register(table_of([house(x + 43, y + 38) for x, y in places]), country, api.Settings()))
    np.testing.assert_allclose([each.shift for each in found], [(-3, 2)] * 3, atol=0.2)
    assert country.pixels < 3 * 800**2  # 400 m each way, for the question about the whole layer
