"""Every job gives one result, wherever its tiles are worked on and however often it is stopped."""

import pytest

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.execution import runner
from footprint_aligner.core.learning import mask
from footprint_aligner.core.models import pipeline
from footprint_aligner.core.outlines import regular
from footprint_aligner.core.registration import districts
from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import records


def same(values):
    """A worker's BLAS may have other threads than this process's, which changes a model's last digits."""
    assert values
    return pytest.approx(values, abs=0.002)


@pytest.fixture(params=["register", "model", "detect"])
def job(request, tmp_path, monkeypatch):
    """Runs it on a town of several tiles, and returns what it wrote."""
    files = write_town(simulate_town(plots=4), tmp_path / "town")
    monkeypatch.setattr(districts, "MAX_BLOCKS", 2)
    monkeypatch.setattr(pipeline, "TILE_M", 60)
    monkeypatch.setattr(mask, "TILE_PX", 192)
    monkeypatch.setattr(regular, "NEIGHBOURHOOD_M", 60)
    out = tmp_path / "out.gpkg"

    def run(workers=1, **options):
        options.update(dsm=files.dsm, out=out, overwrite=True)
        if request.param == "register":
            api.register(files.footprints, settings=api.Settings(workers=workers), **options)
        elif request.param == "model":
            api.model(files.truth, workers=workers, **options)
        else:
            api.detect(workers=workers, **options)
        values = []
        for row in records(out):
            values += [*wkb.points(row.pop("shape").wkb).ravel().tolist(), *row.values()]
        return values

    return run


def test_threads_and_processes_change_nothing(job, monkeypatch):
    pools = []
    start = runner.Pool.results
    monkeypatch.setattr(runner.Pool, "results", lambda *given: pools.append(1) or start(*given))
    serial = job()
    assert job(workers=2) == serial
    assert job(workers=2, processes=True) == same(serial)
    assert pools


def test_a_stopped_job_goes_on_from_its_finished_tiles(job, monkeypatch, tmp_path):
    whole = job()
    kept = []
    keep = runner.Checkpoint.keep
    monkeypatch.setattr(runner.Checkpoint, "keep", lambda *given: kept.append(given[2]) or keep(*given))
    with pytest.raises(api.Cancelled):
        job(resumable=True, is_cancelled=lambda: len(kept) == 2)
    assert job(resumable=True) == whole
    assert kept == list(range(len(kept)))  # none twice
    assert len(kept) > 2
    assert not list(tmp_path.glob("*.resume"))


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed", reason="the extra “dask” is not installed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_changes_nothing(job, scheduler):
    assert job(scheduler=scheduler) == same(job())
