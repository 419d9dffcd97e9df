"""Time and memory of the command, as it is now and as it was in the first release. Linux only."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from .scenes import scratch_file

FIRST_RELEASE = "fc3453b"
POLL_S = 0.1
_COMMAND = "import sys; from footprint_aligner.cli.main import main; sys.exit(main())"


def measured(*arguments: object, of_first_release: bool = False) -> tuple[float, float]:
    """Seconds, and the most megabytes that the peaks of its living processes add up to."""
    environment = {**os.environ, **({"PYTHONPATH": str(_first_release())} if of_first_release else {})}
    command = [sys.executable, "-c", _COMMAND, *map(str, arguments)]
    megabytes = 0.0
    started = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            megabytes = max(megabytes, _peak_megabytes(process.pid))
            time.sleep(POLL_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, megabytes


def _peak_megabytes(parent: int) -> float:
    """Of a process and its children."""
    kilobytes = 0
    for path in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError, KeyError):  # it has just ended
            status = dict(line.split(":", 1) for line in path.read_text().splitlines())
            if parent in (int(status["Pid"]), int(status["PPid"])):
                kilobytes += int(status["VmHWM"].split()[0])
    return kilobytes / 1024


@cache
def _first_release() -> Path:
    """A folder that holds its package, from this repository's history."""
    package = scratch_file("first-release") / "footprint_aligner"
    package.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x", "-C", package], input=archive, check=True)
    return package.parent
