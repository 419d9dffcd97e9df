from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pytest

from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.errors import BadSetting
from footprint_aligner.core.export.josm_link import checked_address, load_and_zoom
from footprint_aligner.core.run.file import RunFile
from tests.helpers import house, planted_run, reprojected, table_of


@pytest.mark.parametrize(
    ("values", "selected"),
    [
        ({"osm_type": "relation", "osm_id": "7"}, ["relation7"]),
        ({"osm_id": None, "osm_way_id": "8"}, ["way8"]),
        ({"osm_id": "9", "osm_way_id": None}, ["relation9"]),
        ({"@id": "way/10"}, ["way10"]),
        ({"osm_id": "11"}, None),
        ({"@id": "way/1&addtags=building=no"}, None),
    ],
)
def test_the_request_covers_the_group_and_selects_what_is_clearly_named(tmp_path, values, selected):
    fields = [Field(name, Kind.TEXT) for name in values]
    table = replace(table_of([house(0, 0)]), fields=fields, rows=[tuple(values.values())])
    file = RunFile(planted_run(table, tmp_path / "run.gpkg"))
    url = urlsplit(load_and_zoom("josm.invalid:9/", file, house(0, 0).bounds, [1]))
    query = parse_qs(url.query)
    assert (url.netloc, url.path, query.pop("select", None)) == ("josm.invalid:9", "/load_and_zoom", selected)
    wanted = reprojected(house(-30, -30, 74, 69), 4326).bounds
    assert [float(query.pop(side)[0]) for side in ("left", "bottom", "right", "top")] == pytest.approx(
        wanted, abs=1e-6
    )
    assert not query


@pytest.mark.parametrize("text", ["", "file:///etc", "a b", "http://host:port", "http://host/?x"])
def test_what_is_no_address_is_refused(text):
    with pytest.raises(BadSetting, match="JOSM's address"):
        checked_address(text)
