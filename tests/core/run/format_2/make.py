"""How the files beside this were made, from the simulated town. It runs with release 489c634 only."""

import tempfile
from dataclasses import replace
from pathlib import Path

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.sample.town import simulate_town, write_town

HERE = Path(__file__).parent

town = simulate_town(seed=1, plots=4)
known = town.truth.subset(range(len(town.truth.rows) - 1))  # the last is then proposed as new
known = replace(known, geometries=wkb.transform_all(known.wkbs, lambda points, _: points - (3, 2)))
files = write_town(replace(town, footprints=known), Path(tempfile.mkdtemp(prefix="town-")))
settings = api.Settings(find_changes=True, group_gap_m=20)  # so that some groups have several blocks
api.register(files.footprints, dsm=files.dsm, out=HERE / "run.gpkg", settings=settings)
api.export(HERE / "run.gpkg", out=HERE / "as_found.geojson", accept_above=0)

review = Review(HERE / "run.gpkg")
mixed = next(i for i, state in review.groups.items() if any(map(review.file.has_own_move, state.members)))
first, second, third, *_ = (number for number in review.groups if number != mixed)
review.accept([first, mixed, *(number for number, state in review.groups.items() if state.change)])
review.reject([second])
review.move(review.detach(mixed, review.groups[mixed].members[0]), Pose(2, -3, 1.5))
review.move(third, Pose(-1, 1, 0))
api.export(HERE / "run.gpkg", out=HERE / "redone.geojson")
review.undo()
api.export(HERE / "run.gpkg", out=HERE / "as_left.geojson")
