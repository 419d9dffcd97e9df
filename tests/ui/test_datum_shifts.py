"""An aligned footprint lies on the raster as QGIS draws it, whichever transformation the project has."""

import numpy as np
import processing
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDatumTransform,
    QgsPointXY,
    QgsProject,
    QgsSettings,
)

from footprint_aligner import api
from tests import britain
from tests.helpers import records, shared
from tests.ui import driver

GRID = QgsCoordinateReferenceSystem(britain.GRID)
DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")


@pytest.fixture(autouse=True)
def without_questions():
    """QGIS would ask which transformation to take."""
    QgsSettings().setValue("projections/promptWhenMultipleTransformsExist", False, QgsSettings.Section.App)


def choose_transformation(map_crs):
    """A three-parameter shift that PROJ would not choose, for whichever layers the map's CRS needs it."""
    context = QgsCoordinateTransformContext()
    pair = (DEGREES, GRID) if map_crs == GRID else (GRID, map_crs)
    operations = QgsDatumTransform.operations(*pair)
    context.addCoordinateOperation(*pair, next(each.proj for each in operations if "84 (1)" in each.name))
    QgsProject.instance().setTransformContext(context)
    QgsProject.instance().setCrs(map_crs)


def errors_as_drawn(path):
    """How far each footprint is drawn from its house, in metres."""
    project = QgsProject.instance()
    to_map = QgsCoordinateTransform(DEGREES, project.crs(), project)
    to_raster = QgsCoordinateTransform(project.crs(), GRID, project)
    centres = [QgsPointXY(*row["shape"].centroid.coords[0]) for row in records(path)]
    drawn = [to_raster.transform(to_map.transform(each)) for each in centres]
    return [each.distance(*house.centroid.coords[0]) for each, house in zip(drawn, britain.HOUSES)]


@pytest.mark.parametrize("map_crs", [britain.GRID, "EPSG:3857", "EPSG:4326"])
def test_the_run_and_its_export_follow_the_project(dock, path, tmp_path, map_crs):
    driver.add_layers(*britain.write(tmp_path))
    choose_transformation(QgsCoordinateReferenceSystem(map_crs))
    assert min(errors_as_drawn(tmp_path / "houses.gpkg")) > 1
    assert "datum shift" not in driver.run(dock, path)
    api.export(path, out=tmp_path / "export.gpkg", accept_above=0)
    assert max(errors_as_drawn(path) + errors_as_drawn(tmp_path / "export.gpkg")) < 0.2
    assert dock.review.session.review.file.frame.routes[0].pipelines
    dock.review.filter.setCurrentText("All groups")
    driver.choose(dock.review, 1)
    driver.screenshot(f"datum-shift-{map_crs[5:]}")


def test_processing_follows_the_project(dock, path, tmp_path):
    dsm, footprints = driver.add_layers(*britain.write(tmp_path))
    choose_transformation(GRID)
    processing.run("footprintaligner:register", {"FOOTPRINTS": footprints, "DSM": dsm, "OUTPUT": str(path)})
    assert max(errors_as_drawn(path)) < 0.2
    models = tmp_path / "models.gpkg"
    QgsProject.instance().setTransformContext(QgsCoordinateTransformContext())  # the run has its own
    parameters = {"FOOTPRINTS": str(path), "DSM": dsm, "ACCEPT_ABOVE": 0, "LOD": "1", "OUTPUT": str(models)}
    processing.run("footprintaligner:model", parameters)
    np.testing.assert_allclose([row["height_m"] for row in records(models)], 8, atol=0.1)


def test_a_coarse_default_is_named(dock, path, tmp_path):
    driver.add_layers(*britain.write(tmp_path))
    message = driver.run(dock, path)
    assert "can be 2 m off here" in message
    assert "Project Properties > Transformations" in message
    assert max(errors_as_drawn(path)) < 0.2


def test_london_is_drawn_in_the_same_place_whichever_is_chosen(dock, tmp_path):
    """Its layers share a datum, and only the map has another."""
    dsm, _ = driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    project = QgsProject.instance()
    project.setCrs(GRID)
    places = []
    for name in ("usual", "chosen"):
        driver.run(dock, tmp_path / f"{name}.gpkg")
        to_map = QgsCoordinateTransform(DEGREES, GRID, project)
        to_raster = QgsCoordinateTransform(GRID, dsm.crs(), project)
        centres = [QgsPointXY(*row["shape"].centroid.coords[0]) for row in records(tmp_path / f"{name}.gpkg")]
        places.append([tuple(to_raster.transform(to_map.transform(each))) for each in centres])
        choose_transformation(GRID)
        dock.align.form.widgets.by_name["max_shift_m"].setValue(25)
    assert dock.review.session.review.file.frame.routes
    assert np.median(np.linalg.norm(np.subtract(*places), axis=1)) < 0.2
