"""Start the real QGIS desktop in a throwaway profile, with the plugin installed from its zip.

python -m tools.desktop try             the sample, ready to run
python -m tools.desktop test [ARGS]     pytest inside QGIS, on a virtual screen
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pytest

from .build_zip import ROOT, build

SCREEN = "1366x768x24"
TEST_TIMEOUT_S = 660
QUIET_PROFILE = """
[qgis]
checkVersion=false
askToSaveProjectChanges=false
[locale]
userLocale=en_US
overrideFlag=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
news-feed\\disabled=true
plugin_installer\\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[PythonPlugins]
processing=true
"""


def start(home: Path, pytest_args: Sequence[str] | None, virtual: bool = False) -> subprocess.Popen:
    """QGIS with its profile in `home`. The plugin is installed the first time."""
    settings = home / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    job = {
        "pytest": pytest_args,
        "root": str(ROOT),
        "packages": str(Path(str(pytest.__file__)).parents[1]) if pytest_args else "",
        "zip": None,
    }
    if not settings.exists():
        settings.parent.mkdir(parents=True)
        settings.write_text(QUIET_PROFILE)
        job["zip"] = os.environ.get("FOOTPRINT_ALIGNER_ZIP") or str(build(home))
    command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(home)]
    command += ["--code", str(ROOT / "tools" / "inside_qgis.py")]
    screen = ["xvfb-run", "-a", "-s", f"-screen 0 {SCREEN}"] if virtual else []
    # QGIS finds its Python through PATH.
    env = {**os.environ, "PATH": f"/usr/bin:{os.environ['PATH']}", "FOOTPRINT_ALIGNER_JOB": json.dumps(job)}
    if pytest_args:
        env["GDAL_PAM_ENABLED"] = "NO"  # or QGIS would leave its statistics beside the real scenes
    env.setdefault("XDG_RUNTIME_DIR", str(home))
    return subprocess.Popen([*screen, *command], env=env, cwd=ROOT, start_new_session=virtual)


def main(mode: str, *arguments: str) -> int:
    with tempfile.TemporaryDirectory(prefix="footprint-aligner-") as home:
        if mode == "try":
            return start(Path(home), None).wait()
        qgis = start(Path(home), arguments or ["tests/ui"], virtual=True)
        try:
            return qgis.wait(TEST_TIMEOUT_S)
        finally:
            if qgis.poll() is None:
                os.killpg(qgis.pid, 9)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
