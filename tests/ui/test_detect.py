import processing
from qgis.core import QgsPointXY, QgsProject

from footprint_aligner import api
from footprint_aligner.core.io.vector import read_vector
from tests.helpers import records, saved
from tests.ui import driver


def lacking_one(town_files, tmp_path):
    table = read_vector(town_files.footprints)
    kept = [row for row, use in enumerate(table.column("building")) if use != "hall"]
    assert len(kept) == len(table.rows) - 1
    return saved(table.subset(kept), tmp_path / "mapped.gpkg")


def test_a_missing_building_is_proposed_accepted_and_exported(dock, town_files, tmp_path):
    driver.add_layers(town_files.dsm, lacking_one(town_files, tmp_path))
    dock.align.form.widgets.by_name["find_changes"].setChecked(True)
    driver.run(dock, tmp_path / "run.gpkg")
    (proposal,) = records(tmp_path / "run.gpkg", "proposals")
    driver.choose(dock.review, proposal["group_id"])
    driver.pause(300)
    driver.screenshot("proposal")
    driver.press("IA")  # a proposal cannot be nudged
    assert [row["status"] for row in records(tmp_path / "run.gpkg", "proposals")] == ["accepted"]
    api.export(tmp_path / "run.gpkg", out=tmp_path / "out.gpkg")
    assert records(tmp_path / "out.gpkg")[-1]["change"] == "new"


def test_the_algorithm_loads_what_it_finds(town_files, tmp_path):
    values = {"DSM": str(town_files.dsm), "OUTPUT": str(tmp_path / "found.gpkg")}
    processing.runAndLoadResults("footprintaligner:detect", values)
    (hall,) = (row["shape"] for row in records(town_files.truth) if row["building"] == "hall")
    found = [each.geometry() for each in driver.layer_named("found").getFeatures()]
    assert any(each.contains(QgsPointXY(*hall.centroid.coords[0])) for each in found)
    QgsProject.instance().clear()
    assert (
        "0 new"
        in processing.run("footprintaligner:detect", {**values, "KNOWN": str(town_files.truth)})["SUMMARY"]
    )
