"""Time and memory of the command, as it is now and as it was in a release. Linux only."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .scenes import scratch_file

FIRST_RELEASE = "fc3453b"
LAST_RELEASE = "58342a4"
POLL_S = 0.1
_COMMAND = "import sys; from footprint_aligner.cli.main import main; sys.exit(main())"


class Command(NamedTuple):
    arguments: Sequence[object]
    release: str = ""  # the commit whose command is run, or none for the present one
    turn_s: float = 1.0  # best in proportion to how long it will take, so that all end together


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the most that the peaks of its living processes add up to


def measured(*arguments: object) -> Cost:
    return measured_in_turns([Command(arguments)])[0]


def measured_in_turns(commands: Sequence[Command]) -> list[Cost]:
    """One runs while the others are stopped, so that all meet the same swings of the machine's speed."""
    costs = [Cost(0, 0)] * len(commands)
    with ExitStack() as stack:
        running = {at: stack.enter_context(_stopped(each)) for at, each in enumerate(commands)}
        while running:
            for at, process in list(running.items()):
                turn = _turn(process, commands[at].turn_s, is_alone=len(running) == 1)
                costs[at] = Cost(costs[at].seconds + turn.seconds, max(costs[at].megabytes, turn.megabytes))
                if process.returncode:
                    raise subprocess.CalledProcessError(process.returncode, process.args)
                if process.returncode == 0:
                    del running[at]
    return costs


@contextmanager
def _stopped(command: Command) -> Iterator[subprocess.Popen]:
    environment = {
        **os.environ,
        **({"PYTHONPATH": str(_release(command.release))} if command.release else {}),
    }
    line = [sys.executable, "-c", _COMMAND, *map(str, command.arguments)]
    with subprocess.Popen(
        line, env=environment, stdout=subprocess.DEVNULL, start_new_session=True
    ) as process:
        os.killpg(process.pid, signal.SIGSTOP)
        try:
            yield process
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)


def _turn(process: subprocess.Popen, seconds: float, is_alone: bool) -> Cost:
    started = time.perf_counter()
    os.killpg(process.pid, signal.SIGCONT)
    megabytes = 0.0
    while process.poll() is None and (is_alone or time.perf_counter() - started < seconds):
        time.sleep(POLL_S)
        megabytes = max(megabytes, _peak_megabytes(process.pid))
    if process.returncode is None:
        os.killpg(process.pid, signal.SIGSTOP)
    return Cost(time.perf_counter() - started, megabytes)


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
def _release(commit: str) -> Path:
    """A folder that holds its package, from this repository's history."""
    package = scratch_file(f"release-{commit}") / "footprint_aligner"
    package.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x", "-C", package], input=archive, check=True)
    return package.parent
