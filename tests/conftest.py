import pytest

from footprint_aligner import api
from footprint_aligner.core.run.writer import write_run
from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import ArrayRaster, register


@pytest.fixture(scope="session")
def town():
    return simulate_town(seed=3, plots=2)


@pytest.fixture(scope="session")
def town_files(town, tmp_path_factory):
    return write_town(town, tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def iou_of(town_files):
    return lambda path: api.evaluate(path, town_files.truth, id_field="bid").iou


@pytest.fixture(scope="session")
def clean_iou(town, iou_of, tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "run.gpkg"
    write_run(register(town.footprints, ArrayRaster(town.dsm, town.transform), api.Settings()), path)
    assert iou_of(path) > 0.9
    return iou_of(path)
