"""The planted cases on any truth: the user's own, or the simulated town's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from pyproj import CRS

from footprint_aligner import api
from footprint_aligner.core.errors import BadSetting
from footprint_aligner.core.sample.town import simulate_town, write_town

from .layers import Layer, read_layer, write_layer
from .planted import CASES, with_errors
from .scenes import scratch_file
from .scoring import mean_iou_of
from .tables import print_table

REACH_M = 10.0


def town(seeds: Sequence[int]) -> None:
    files = write_town(simulate_town(), scratch_file("town"))
    on_truth("the simulated town", files.truth, files.dsm, None, seeds)


def on_truth(title: str, path: Path, dsm: Path | None, ortho: Path | None, seeds: Sequence[int]) -> None:
    truth = _truth(path)
    footprints = scratch_file("planted.gpkg")
    run = scratch_file("planted-run.gpkg")
    rows = []
    for case in CASES:
        before = []
        after = []
        for seed in seeds:
            planted = with_errors(truth, case, seed, REACH_M)
            write_layer(footprints, planted, truth.crs)
            api.register(
                footprints, dsm=dsm, ortho=ortho, out=run, settings=api.Settings(max_shift_m=REACH_M)
            )
            before.append(mean_iou_of(truth, planted))
            after.append(mean_iou_of(truth, read_layer(run, "buildings").shapes))
        rows.append([case, fmean(before), fmean(after)])
    print_table(f"Mean IoU on {title}, with simulated errors", ["case", "before", "after"], rows)


def _truth(path: Path) -> Layer:
    """All footprints count, unless a field `scored` says otherwise."""
    truth = read_layer(path)
    if not (truth.crs and CRS(truth.crs).is_projected):
        raise BadSetting("The truth", "without a projected CRS", "a copy in one, such as its UTM zone")
    return replace(truth, fields={bid: {"scored": 1, **row} for bid, row in truth.fields.items()})
