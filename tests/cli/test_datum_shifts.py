import numpy as np
import pytest
from pyproj import Transformer
from pyproj.transformer import TransformerGroup

from footprint_aligner.core.data.routes import Conversion, Route
from tests import britain
from tests.helpers import records

pytestmark = pytest.mark.filterwarnings("ignore:Best transformation")


@pytest.fixture
def register(tmp_path):
    dsm, footprints = britain.write(tmp_path)
    return ["register", "--dsm", dsm, "--footprints", footprints, "--out", tmp_path / "run.gpkg"]


@pytest.fixture
def other():
    """OSGB36 to WGS 84 (1), which is EPSG:1195."""
    return next(
        each
        for each in TransformerGroup(4326, britain.GRID, always_xy=True).transformers
        if "84 (1)" in each.description
    )


def error_m(path, transformer):
    centres = [transformer.transform(*row["shape"].centroid.coords[0]) for row in records(path)]
    return np.abs(np.subtract(centres, [each.centroid.coords[0] for each in britain.HOUSES])).max()


def test_a_coarse_shift_is_named(command, register, tmp_path):
    assert "can be 2 m off here, which alone can explain an offset. Install the grid uk_os" in command(
        *register
    )
    assert error_m(tmp_path / "run.gpkg", Transformer.from_crs(4326, britain.GRID, always_xy=True)) < 0.2


@pytest.mark.parametrize("as_pipeline", [False, True])
def test_the_named_one_is_used_and_exported(command, register, other, tmp_path, as_pipeline):
    assert "datum shift" not in command(
        *register, "--transformation", other.definition if as_pipeline else "EPSG:1195"
    )
    command("export", tmp_path / "run.gpkg", "--accept-above", 0, "--out", tmp_path / "back.gpkg")
    assert error_m(tmp_path / "back.gpkg", other) < 0.2
    assert error_m(tmp_path / "back.gpkg", Transformer.from_crs(4326, britain.GRID, always_xy=True)) > 1


@pytest.mark.parametrize("text", ["EPSG:1133", "nonsense", "+proj=utm +zone=1"])
def test_one_that_leads_elsewhere_is_refused(refusal, register, text):
    assert "The transformation cannot be" in refusal(*register, "--transformation", text)


def test_a_machine_without_the_runs_grid_agrees_all_the_same(other):
    start = (-0.128, 51.504)
    lacking = "+proj=hgridshift +grids=no_such_grid.tif"
    conversion = Conversion(Route("EPSG:4326", britain.GRID, start, other.transform(*start), [lacking]))
    a_kilometre_off = (-0.118, 51.511)
    found = conversion.forward(np.array([a_kilometre_off]))
    np.testing.assert_allclose(found[0], other.transform(*a_kilometre_off), rtol=0, atol=0.05)
