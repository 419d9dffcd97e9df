"""Programs that were written against a release call these functions so."""

import inspect

import pytest

from footprint_aligner import api

READING = "layer encoding footprints_crs"
RASTERS = "dsm ortho raster_crs transformation band ortho_bands"
WATCHING = "on_progress is_cancelled"
SPREADING = "resumable scheduler processes"
SHARED = f"{READING} {RASTERS} {WATCHING} overwrite"
# The unnamed arguments, the named ones that a call must give, and those that it may.
RELEASED = {
    "register": (
        "footprints",
        "out",
        f"{SHARED} {SPREADING} download_osm overpass building_probability settings",
    ),
    "export": ("run", "out", "accept_above only_moved remove_offset overwrite"),
    "carry": ("run", "out", f"{WATCHING} vector raster accept_above layer encoding crs overwrite"),
    "model": (
        "footprints",
        "dsm out",
        f"{SHARED} {SPREADING} lod roofs dtm accept_above height_unit workers",
    ),
    "detect": (
        "",
        "out",
        f"{SHARED} {SPREADING} mask onnx instance_onnx building_class known learn_from save_probability "
        "seed roads outlines min_area_m2 refine_edges accept_above height_unit workers",
    ),
    "train": ("footprints", "ortho out", f"{READING} {WATCHING} steps seed"),
    "oblique": (
        "footprints",
        "dsm cameras out",
        f"{SHARED} labels images onnx classes lens gcps cameras_crs accept_above height_unit",
    ),
    "evaluate": ("result truth", "", "id_field"),
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_still_bind(name):
    unnamed, needed, optional = (each.split() for each in RELEASED[name])
    signature = inspect.signature(getattr(api, name))
    for named in (needed, needed + optional):
        bound = signature.bind(*unnamed, **{each: each for each in named})
        assert dict(bound.arguments) == {each: each for each in unnamed + named}


def test_an_unknown_argument_is_named():
    with pytest.raises(TypeError, match="max_shift"):
        api.register("a.gpkg", out="b.gpkg", max_shift=3)
