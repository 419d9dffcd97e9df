"""Print the benchmark tables."""

from __future__ import annotations

import argparse
from pathlib import Path

from footprint_aligner.core.errors import AlignerError, MissingExtra

from . import (
    ablation,
    accuracy,
    assumptions,
    carrying,
    learning,
    models,
    oblique,
    ortho,
    outlines,
    own,
    real,
    refit,
    review,
    scale,
    shapes,
    speed,
    trust,
    tuniu,
)
from .scenes import DATA

TABLES = {
    "town": own.town,
    "real": real.accuracy,
    "real-trust": real.trust,
    "wrong-place": real.wrong_place,
    "situations": assumptions.situations,
    "auto": assumptions.automatic,
    "decisions": review.decisions,
    "walls": review.walls,
    "refit": refit.learning,
    "blocks": accuracy.blocks,
    "robust": accuracy.robust,
    "published": accuracy.published,
    "degraded": accuracy.degraded_scenes,
    "trust": trust.trust,
    "ablation": ablation.ablation,
    "speed": speed.speed,
    "threads": speed.threads,
    "ortho": ortho.accuracy,
    "ortho-published": ortho.published,
    "models": models.against_3dbag,
    "models-berlin": models.against_city_model,
    "models-trust": models.stated_errors,
    "models-simulated": models.simulated,
    "models-scale": models.at_scale,
    "detect": outlines.detection,
    "detect-learned": learning.chessboard,
    "detect-confidence": learning.confidence,
    "detect-shapes": shapes.planted,
    "shapes": shapes.real,
    "new-buildings": shapes.new_buildings,
    "fit": shapes.expected_ious,
    "fitter-cost": shapes.cost,
    "detect-time": learning.learning_time,
    "detect-second-pass": learning.second_pass,
    "detect-scale": outlines.at_scale,
    "detect-trained": outlines.trained,
    "oblique": oblique.accuracy,
    "oblique-placing": oblique.placing,
    "oblique-real": tuniu.agreement,
    "oblique-real-placing": tuniu.placing,
    "oblique-scale": oblique.at_scale,
    "carry-points": carrying.points,
    "carry-rasters": carrying.rasters,
    "carry-scale": carrying.raster_memory,
    "cloud": carrying.cloud,
    "cloud-scale": carrying.cloud_memory,
    "scale": scale.scale,
    "million": scale.million,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}; default: all"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument(
        "--truth", type=Path, help="your own footprints, to plant errors in; instead of tables"
    )
    parser.add_argument("--dsm", type=Path, help="of that truth")
    parser.add_argument("--ortho", type=Path, help="likewise")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(unknown)}")
    if options.truth:
        try:
            own.on_truth(options.truth.name, options.truth, options.dsm, options.ortho, options.seeds)
        except AlignerError as error:
            parser.error(str(error))
        return
    names = options.tables or list(TABLES)
    if not (DATA / "scenes").is_dir() and names != ["town"]:
        print(f"There are no real scenes in {DATA}, which FOOTPRINT_ALIGNER_DATA names.")
        names = ["town"]
    for name in names:
        try:
            TABLES[name](options.seeds)
        except MissingExtra as error:
            print(f"\nSkipped {name}: {error}")


main()
