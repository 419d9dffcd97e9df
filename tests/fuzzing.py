"""Seeded mutations of what our own parsers read. Usage: python -m tests.fuzzing ROUNDS [PARSER...]

Each must end in a result or an `AlignerError`, within a cap on processor time and on memory.
"""

import json
import random
import re
import resource
import signal
import sqlite3
import sys
import tempfile
import traceback
import warnings
from contextlib import closing, suppress
from pathlib import Path

import osmium
from shapely import wkt

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.footprint import read_footprints
from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.data.outlines import with_lines_closed, with_plain_geometries
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.oblique.camera_files import read_cameras
from footprint_aligner.core.oblique.control import georeferenced
from footprint_aligner.core.review.review import Review
from tests import osm_files, surveys
from tests.helpers import UTM, VILLAGE, planted_run, saved, table_of

CAP_S = 10
CAP_BYTES = 1 << 30  # beyond what the process has when the mutations start
ODD_WORDS = ["", "-1", "0", "1e999", "-1e308", "nan", "9" * 30, "x", "null", "[]", "{}", '"', "é", "true"]
ODD_BYTES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x80" * 11, b"\0\0\0\0\0\0\xf8\x7f"]
ODD_CELLS = [None, "", "x", b"", b"GP\0\0", -1, 0, 2**62, 1e308, float("inf"), 0.5, "[]", "{}", "null"]
FRAME = Frame(UTM, 1)


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        end = at + rng.choice([1, 2, 4, 16, 200])
        word = rng.choice(list(re.finditer(rb"[\w.+-]+|$", data)))
        odd = rng.choice(ODD_BYTES)
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[end:],
                data[:end] + data[at:],
                data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
                data[:at]
                + bytes(each ^ 1 << rng.randrange(8) for each in data[at : at + 1])
                + data[at + 1 :],
                data[:at] + odd + data[at + len(odd) :],
                *[data[: word.start()] + rng.choice(ODD_WORDS).encode() + data[word.end() :]] * 3,
            ]
        )
    return data


def file_cases(paths, read):
    """One of the files is mutated in its place, and put back afterwards."""

    def case(rng):
        path = rng.choice(paths)
        whole = path.read_bytes()
        path.write_bytes(mutated(whole, rng))
        try:
            read(path)
        finally:
            path.write_bytes(whole)

    for path in paths:
        read(path)
    return case


def osm_xml(folder):
    (folder / "plain.osm").write_text(osm_files.DOCUMENT)
    (folder / "geom.osm").write_text(osm_files.as_out_geom(osm_files.DOCUMENT))
    return file_cases(sorted(folder.glob("*.osm")), read_vector)


def pbf(folder):
    (folder / "map.osm").write_text(osm_files.DOCUMENT)
    for number, option in enumerate(["zlib", "none", "none,pbf_dense_nodes=false"]):
        target = osmium.io.File(str(folder / f"{number}.pbf"), f"pbf,pbf_compression={option}")
        with osmium.SimpleWriter(target) as writer:
            osmium.apply(str(folder / "map.osm"), writer)
    return file_cases(sorted(folder.glob("*.pbf")), read_vector)


def text_vectors(folder):
    ring = [[3, 55], [3.0002, 55], [3.0002, 55.0001], [3, 55]]
    feature = {"type": "Feature", "id": 7, "properties": {"a": [1, "b"], "c": 1.5}}
    feature["geometry"] = {"type": "MultiPolygon", "coordinates": [[ring]]}
    (folder / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature] * 2}))
    (folder / "a.json").write_text(osm_files.as_json(osm_files.DOCUMENT))
    (folder / "a.csv").write_text("id,shape\n" + f'1,"SRID=32631;{VILLAGE[0].wkt}"\n' * 2)
    return file_cases(sorted(folder.iterdir()), read_vector)


def well_known_binary(_):
    texts = [
        "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (2 2, 2 4, 4 4, 2 2))",
        "MULTIPOLYGON Z (((0 0 0, 9 0 0, 9 9 0, 0 0 0)), ((0 0 5, 9 0 5, 9 9 5, 0 0 5)))",
        "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (0 0, 1 1), POLYGON ((0 0, 9 0, 9 9, 0 0)))",
        "MULTILINESTRING ((0 0, 9 0, 9 9, 0 0))",
    ]
    geometries = [wkt.loads(each).wkb for each in texts]

    def case(rng):
        table = with_lines_closed(with_plain_geometries(table_of([mutated(rng.choice(geometries), rng)])))
        read_footprints(table, Projection(UTM, FRAME))
        wkb.polygon_layer(table.wkbs)

    return case


def cameras(folder):
    surveys.write(folder)
    known = read_cameras(folder / "table.csv").cameras

    def read(path):
        if path.name == "gcp_list.txt":
            georeferenced(known, path, FRAME)
        else:
            read_cameras(path)

    return file_cases(sorted(folder.iterdir()), read)


def run_file(folder):
    path = planted_run(read_vector(saved(table_of(VILLAGE[:4]), folder / "in.gpkg")), folder / "run.gpkg")
    review = Review(path)
    review.accept([1])
    review.move(2, Pose(1, 1, 0))
    review.reject([3])
    review.undo()
    whole = path.read_bytes()

    def case(rng):
        path.write_bytes(whole)
        if rng.random() < 0.3:
            filled = [each.start() for each in re.finditer(rb"[^\0]", whole)]
            damaged = bytearray(whole)
            for at in rng.sample(filled, rng.choice([1, 5, 40])):
                damaged[at] = rng.randrange(256)
            path.write_bytes(damaged[: rng.choice([len(whole)] * 9 + [rng.randrange(len(whole))])])
        else:
            edit_a_row(path, rng)
        api.export(
            path, out=folder / rng.choice(["a.gpkg", "a.csv", "a.html"]), accept_above=0, overwrite=True
        )
        review = Review(path)
        for state in review.groups.values():
            review.file.alternatives(state)
            review.file.placed(state, review.file.originals(state.members))
        review.redo()
        while review.can_undo:
            review.undo()

    return case


def edit_a_row(path, rng):
    """As a person or another program might."""
    with closing(sqlite3.connect(path)) as db, db, suppress(sqlite3.Error):
        for (trigger,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f'DROP TRIGGER "{trigger}"')
        table = rng.choice(["run_info", "buildings", "groups", "originals", "candidates", "decisions"])
        found = db.execute(f"SELECT rowid, * FROM {table}")
        row, *values = rng.choice(found.fetchall())
        column, value = rng.choice(list(zip([each[0] for each in found.description[1:]], values)))
        if rng.random() < 0.1:
            db.execute(f"DELETE FROM {table} WHERE rowid = ?", [row])
            return
        if isinstance(value, bytes) and rng.random() < 0.8:
            value = mutated(value, rng)
        elif isinstance(value, str) and rng.random() < 0.8:
            value = mutated(value.encode(), rng).decode(errors="replace")
        else:
            value = rng.choice(ODD_CELLS)
        db.execute(f'UPDATE {table} SET "{column}" = ? WHERE rowid = ?', [value, row])


PARSERS = {each.__name__: each for each in (osm_xml, pbf, text_vectors, well_known_binary, cameras, run_file)}


class OverTime(BaseException):
    """No handler of the product's can take it for bad input."""


def stop(*_):
    raise OverTime


def main(rounds, *names):
    """Prints the first seed of each kind of failure, and how the others ended."""
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, stop)
    failures = set()
    for name in names or PARSERS:
        with tempfile.TemporaryDirectory() as folder:
            case = PARSERS[name](Path(folder))
            in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (in_use + CAP_BYTES, resource.RLIM_INFINITY))
            read = refused = 0
            for seed in range(int(rounds)):
                signal.setitimer(signal.ITIMER_PROF, CAP_S)
                try:
                    case(random.Random(seed))
                    read += 1
                except api.AlignerError:
                    refused += 1
                except (Exception, OverTime) as error:
                    ours = [each for each in traceback.extract_tb(error.__traceback__) if "/core/" in each[0]]
                    kind = (type(error).__name__, *(ours[-1][:2] if ours else ()))
                    if kind not in failures:
                        print(f"{name}, seed {seed}: {kind}: {str(error)[:100]}")
                    failures.add(kind)
            signal.setitimer(signal.ITIMER_PROF, 0)
            print(f"{name}: {read} read, {refused} refused")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
