"""Nothing is lost: an output appears whole or not at all, and never in the place of an input."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from footprint_aligner.cli.main import main
from footprint_aligner.core.io import atomic
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.vector_writer import write_vector
from tests import windows
from tests.helpers import planted_run, records


@contextmanager
def files_of_at_most(size):
    """Writing beyond it fails, as on a full disk."""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def contents(folder):
    """But for what a registration keeps in order to resume."""
    return {
        path: path.is_file() and path.read_bytes() for path in folder.rglob("*") if ".resume" not in str(path)
    }


@pytest.fixture
def jobs(town, town_files, tmp_path):
    run = planted_run(town.footprints, tmp_path / "run.gpkg")
    inputs = ["--footprints", town_files.truth, "--dsm", town_files.dsm]
    (tmp_path / "out").mkdir()
    return {
        "export": ["export", run, "--accept-above", 0],
        "model": ["model", *inputs, "--lod", 1],
        "register": ["register", *inputs],
        "detect": ["detect", *inputs[2:]],
    }


OUTPUTS = [("export", each) for each in ("a.shp", "a.fgb", "a.gpkg", "a.geojson", "a.csv", "a.html")]
OUTPUTS += [("model", each) for each in ("a.json", "a.heights", "a.glb", "a.gpkg")]
OUTPUTS += [("register", "a.gpkg"), ("detect", "a.gpkg")]


@pytest.mark.parametrize(("job", "name"), OUTPUTS)
def test_a_full_disk_leaves_the_earlier_output(jobs, tmp_path, capsys, job, name):
    arguments = [str(each) for each in (*jobs[job], "--out", tmp_path / "out" / name)]
    assert main(arguments) == 0
    earlier = contents(tmp_path / "out")
    with files_of_at_most(max(len(each or b"") for each in earlier.values()) - 100):
        code = main(arguments)
    assert (code, contents(tmp_path / "out")) == (2, earlier)
    assert "Cannot write" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_gdal_leaves_short_is_not_published(refusal, jobs, tmp_path, monkeypatch, suffix):
    """Some versions do not notice a disk that fills as the files are closed."""
    translate = backend().translate

    def short(source, target, *options):
        translate(source, target, *options)
        os.truncate(target.with_suffix(suffix), 120)

    monkeypatch.setattr(backend(), "translate", short)
    assert "Cannot write" in refusal(*jobs["export"], "--out", tmp_path / "out/a.shp")
    assert not contents(tmp_path / "out")


@pytest.mark.parametrize(("job", "name"), [OUTPUTS[0], OUTPUTS[6], *OUTPUTS[-2:]])
def test_an_open_output_is_refused_as_on_windows(command, refusal, jobs, tmp_path, monkeypatch, job, name):
    windows.lock_open_files(monkeypatch)
    out = tmp_path / "out" / name
    command(*jobs[job], "--out", out)
    command(*jobs[job], "--out", out)
    earlier = contents(out.parent)
    with out.with_name(name.replace(".shp", ".dbf")).open("rb"):
        assert "is open in QGIS or another program" in refusal(*jobs[job], "--out", out)
    assert contents(out.parent) == earlier


def test_no_job_replaces_the_source_of_a_run(command, refusal, town, town_files, tmp_path):
    write_vector(town.footprints, tmp_path / "a.geojson")
    source = (tmp_path / "a.geojson").rename(tmp_path / "a.json")
    command("register", "--footprints", source, "--dsm", town_files.dsm, "--out", tmp_path / "run.gpkg")
    model = ["model", "--footprints", tmp_path / "run.gpkg", "--dsm", town_files.dsm]
    assert "is also an input" in refusal(*model, "--out", source)
    assert len(records(source)) == len(town.footprints.rows)


def test_the_draft_of_a_killed_program_is_cleared_and_a_living_ones_is_not(tmp_path):
    script = (
        "import sys, pathlib; from footprint_aligner.core.io.atomic import Draft\n"
        "draft = Draft(pathlib.Path(sys.argv[1])); print(draft.path.parent, flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path / "a.gpkg"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as other:
        folder = tmp_path / other.stdout.readline().strip()
        os.utime(folder, (time.time() - 2 * atomic.LOCKING_S,) * 2)
        atomic.Draft(tmp_path / "b.gpkg").discard()
        assert folder.exists()
        other.kill()
    atomic.Draft(tmp_path / "b.gpkg").discard()
    assert not list(tmp_path.iterdir())
