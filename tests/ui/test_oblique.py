import processing
from qgis.core import QgsProject, QgsRasterLayer

from benchmarks.drone import simulate_flight
from tests.helpers import records
from tests.ui import driver


def test_refined_walls_open_in_the_review(dock, tmp_path):
    inputs, out = simulate_flight(tmp_path, seed=21, views=5).inputs, tmp_path / "walls.gpkg"
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(inputs["dsm"]), "dsm"))
    values = {name.upper(): str(path) for name, path in inputs.items()}
    values["CAMERAS"] += "/images.txt"
    result = processing.runAndLoadResults("footprintaligner:oblique", {**values, "OUTPUT": str(out)})
    assert "Refined 4 of 4" in result["SUMMARY"]
    dock.tabs.setCurrentWidget(dock.review)
    driver.wait_until(lambda: dock.review.counts.text().startswith("4 of 4"))
    driver.choose(dock.review, 1)
    dock.review.table.setFocus()
    driver.press("AX")
    assert [row["status"] for row in records(out, "proposals")] == [
        "accepted",
        "rejected",
        "pending",
        "pending",
    ]
    driver.pause(300)
    driver.screenshot("oblique")
