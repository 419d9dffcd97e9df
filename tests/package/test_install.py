import configparser
import json
import subprocess
import sys
import zipfile

from footprint_aligner.core import VERSION
from tests.helpers import ROOT, records
from tools import build_zip


def test_the_wheel_registers_in_a_clean_environment(town_files, tmp_path):
    def run(*command):
        subprocess.run(command, check=True, cwd=tmp_path)

    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # by way of the source archive
    (wheel,) = tmp_path.glob("*.whl")
    modules = {
        f"footprint_aligner/{p.relative_to(ROOT)}" for f in ("core", "cli") for p in (ROOT / f).rglob("*.py")
    }
    assert modules <= set(zipfile.ZipFile(wheel).namelist())
    run(sys.executable, "-m", "venv", "--without-pip", "clean")
    run(sys.executable, "-m", "pip", "--python", "clean/bin/python", "install", "-q", "--no-compile", wheel)
    inputs = ["--footprints", town_files.footprints, "--dsm", town_files.dsm]
    run("clean/bin/footprint-aligner", "register", *inputs, "--out", "run.gpkg")
    assert len(records(tmp_path / "run.gpkg")) == len(records(town_files.footprints))


def test_the_zip_is_one_plugin_folder_with_licences(tmp_path):
    with zipfile.ZipFile(build_zip.build(tmp_path)) as archive:
        names = {name.removeprefix("footprint_aligner/") for name in archive.namelist()}
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("footprint_aligner/metadata.txt").decode())
    assert {
        "LICENSE",
        "bundled/pygad/LICENSE",
        "bundled/cloudpickle/LICENSE",
        metadata["general"]["icon"],
    } <= names
    assert not [name for name in names if name.endswith((".so", ".pyc")) or name.startswith("tests")]
    assert metadata["general"]["version"] == VERSION


def test_the_zips_scan_finds_nothing_of_ours_and_nothing_severe(tmp_path):
    with zipfile.ZipFile(build_zip.build(tmp_path)) as archive:
        archive.extractall(tmp_path)
    command = [sys.executable, "-m", "bandit", "-q", "-f", "json", "-r", "footprint_aligner"]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    assert any("bundled/pygad" in name for name in report["metrics"])
    assert not any("kerasga" in name for name in report["metrics"])
    assert [
        each
        for each in report["results"]
        if "/bundled/" not in each["filename"] or each["issue_severity"] == "HIGH"
    ] == []
