"""How the files beside this were made, from the simulated town. It runs with release fc3453b only."""

import tempfile
from dataclasses import replace
from pathlib import Path

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.data.table import Field, Kind
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.sample.town import simulate_town, write_town

HERE = Path(__file__).parent

town = simulate_town(seed=1, plots=3)
known = town.footprints.subset(range(len(town.footprints.rows) - 1))  # the last is then proposed as new
known = replace(  # a field of the user's, under a name that format 2 takes
    known,
    fields=[*known.fields, Field("uncertainty_m", Kind.REAL)],
    rows=[(*row, 10.0 + row[0]) for row in known.rows],
)
files = write_town(replace(town, footprints=known), Path(tempfile.mkdtemp(prefix="town-")))
api.register(files.footprints, dsm=files.dsm, out=HERE / "run.gpkg", settings=api.Settings(find_changes=True))
api.export(HERE / "run.gpkg", out=HERE / "as_found.geojson", accept_above=0)

review = Review(HERE / "run.gpkg")
terrace = next(number for number, state in review.groups.items() if len(state.members) > 1)
first, second, third, *_ = (number for number in review.groups if number != terrace)
review.accept([first, terrace, *(number for number, state in review.groups.items() if state.change)])
review.reject([second])
review.move(review.detach(terrace, review.groups[terrace].members[0]), Pose(2, -3, 1.5))
review.move(third, Pose(-1, 1, 0))
api.export(HERE / "run.gpkg", out=HERE / "redone.geojson")
review.undo()
api.export(HERE / "run.gpkg", out=HERE / "as_left.geojson")
