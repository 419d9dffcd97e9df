"""How the files beside this were made, from the simulated town. It runs with release 58342a4 only."""

import tempfile
from dataclasses import replace
from pathlib import Path

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.run.applied import record_applied
from footprint_aligner.core.sample.town import simulate_town, write_town

HERE = Path(__file__).parent

town = simulate_town(seed=1, plots=4)
known = town.truth.subset(range(len(town.truth.rows) - 1))  # the last is then proposed as new
hall = known.column("building").index("hall")
geometries = wkb.transform_all(known.wkbs, lambda points, _: points - (3, 2))
corners = wkb.points(geometries[hall]).copy()
corners[1:3] -= 0.25 * (corners[1] - corners[0])  # which is proposed as a wing
geometries[hall] = wkb.from_rings([[corners]])
fields = [*known.fields, Field("fit", Kind.TEXT)]
known = replace(known, fields=fields, rows=[(*row, "own") for row in known.rows], geometries=geometries)
files = write_town(replace(town, footprints=known), Path(tempfile.mkdtemp(prefix="town-")))
settings = api.Settings(find_changes=True, group_gap_m=20)
api.register(files.footprints, dsm=files.dsm, out=HERE / "run.gpkg", settings=settings)
api.export(HERE / "run.gpkg", out=HERE / "as_found.geojson", accept_above=0)

review = Review(HERE / "run.gpkg")
(shape,) = (state for state in review.groups.values() if state.change == "reshaped")
second, third = [number for number, state in review.groups.items() if hall + 1 not in state.members][1:3]
review.accept([1, *(number for number, state in review.groups.items() if state.change)])
review.reject([second])
review.move(review.detach(1, review.groups[1].members[0]), Pose(2, -3, 1.5))
record_applied(review.file, [], [(shape.origin_id, bytes.fromhex(shape.outline))])
review.move(third, Pose(-1, 1, 0))
api.export(HERE / "run.gpkg", out=HERE / "redone.geojson")
review.undo()
api.export(HERE / "run.gpkg", out=HERE / "as_left.geojson")
