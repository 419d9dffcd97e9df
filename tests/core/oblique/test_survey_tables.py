import re

import numpy as np
import pytest

from footprint_aligner.api import AlignerError
from footprint_aligner.core.data.frame import Frame
from footprint_aligner.core.oblique.camera_files import read_cameras
from footprint_aligner.core.oblique.control import georeferenced
from tests import surveys
from tests.helpers import UTM


def with_decimal_commas(text, delimiter):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(delimiter, ";"))


TABLES = {
    "plain": surveys.TABLE.encode(),
    "with a mark": surveys.TABLE.encode("utf-8-sig"),
    "unicode text": surveys.TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": with_decimal_commas(surveys.TABLE, ",").encode(),
    "a sep line": ("sep=;\n" + surveys.TABLE.replace(",", ";")).encode(),
    "a title and empty rows": ("Flug über Köln\n\n" + surveys.TABLE + ",,,,,,,,,\n").encode("cp1252"),
    "whole numbers with a point": surveys.TABLE.replace("400,300", "400.0,300.0").encode(),
    "metashape": surveys.METASHAPE.encode(),
    "pix4d": surveys.PIX4D.encode(),
}
CONTROL = {
    "plain": surveys.CONTROL.encode(),
    "unicode text": surveys.CONTROL.replace(" ", "\t").encode("utf-16"),
    "decimal commas": with_decimal_commas(surveys.CONTROL, " ").replace("32631", "32631;;;;;").encode(),
    "headings": surveys.CONTROL.replace(" ", ",").replace("32631", "32631\nx,y,z,u,v,image").encode(),
}


@pytest.fixture
def table(tmp_path):
    surveys.write(tmp_path)
    (tmp_path / "reconstruction.json").unlink()
    return tmp_path / "table.csv"


@pytest.mark.parametrize("form", TABLES)
def test_cameras(table, form):
    table.write_bytes(TABLES[form])
    cameras = read_cameras(table).cameras
    np.testing.assert_allclose(
        [each.project(surveys.POINTS) for each in cameras],
        [[surveys.pixel_of(point, centre) for point in surveys.POINTS] for centre in surveys.CENTRES],
    )


@pytest.mark.parametrize("form", CONTROL)
def test_control_points(table, tmp_path, form):
    (tmp_path / "points.txt").write_bytes(CONTROL[form])
    cameras, residuals = georeferenced(read_cameras(table).cameras, tmp_path / "points.txt", Frame(UTM, 1))
    np.testing.assert_allclose([each.centre for each in cameras], surveys.CENTRES, rtol=0, atol=0.01)
    assert len(residuals) == 4


def test_a_bad_cell_is_named_with_its_line_and_column(table):
    table.write_text(surveys.TABLE.replace("500020.5", '"500,020.5"'))
    with pytest.raises(AlignerError, match=r"line 3 has “500,020\.5” in the column x"):
        read_cameras(table)
