"""Killing QGIS at random moments of a review, and finding out what the next QGIS opens.

The QGIS under test logs the review as it was opened, and then a line before and after each key.
"""

import hashlib
import json
import os
import random
import signal
import time
from collections import namedtuple
from unittest import mock

from tools import desktop

LOG = "review.log"
JOURNAL = "run.gpkg-journal"  # there while SQLite writes
Kill = namedtuple("Kill", "keys was_in_a_key was_in_a_write is_kept")


def digest(state, steps=0):
    """Of a review, this many steps of its history further on."""
    stepped = state.copy()
    stepped.step_to(min(max(state.done + steps, 0), len(state.history)))
    groups = [
        (group_id, each.members, [value + 0.0 for value in each.pose], each.status, each.note)
        for group_id, each in sorted(stepped.groups.items())
    ]
    return hashlib.sha256(json.dumps([groups, stepped.done]).encode()).hexdigest()


def write_log(folder, **entry):
    with (folder / LOG).open("a") as log:
        log.write(json.dumps(entry) + "\n")


def kill_repeatedly(folder, at_random, at_writes):
    """The folder is left with the run, and with its export from the last QGIS."""
    assert _start(folder, "test_start_a_project").wait(120) == 0
    logs, journals = [], []
    for seed in range(at_random + at_writes):
        logs.append(_review_until_killed(folder, seed, is_aimed=seed >= at_random))
        journals.append((folder / JOURNAL).exists())
    assert _start(folder, "test_resume_and_export").wait(120) == 0
    reopenings = [log[0] for log in (*logs[1:], _read_log(folder))]
    return [
        Kill(len(log) // 2, "key" in log[-1], has_journal, _is_kept(log, reopened))
        for log, has_journal, reopened in zip(logs, journals, reopenings)
    ]


def _start(folder, name, seed=0):
    (folder / LOG).write_text("")
    variables = {
        "RESTART_FOLDER": str(folder),
        "RESTART_SEED": str(seed),
        "FOOTPRINT_ALIGNER_ZIP": json.loads(os.environ["FOOTPRINT_ALIGNER_JOB"])["zip"],
    }
    with mock.patch.dict(os.environ, variables):
        return desktop.start(folder / "home", ["-q", f"tests/ui/restart_sessions.py::{name}"], virtual=True)


def _read_log(folder):
    """Whole lines only."""
    return [json.loads(line) for line in (folder / LOG).read_text().split("\n")[:-1]]


def _review_until_killed(folder, seed, is_aimed):
    qgis = _start(folder, "test_review_until_killed", seed)
    deadline = time.monotonic() + 90
    while len(log := _read_log(folder)) < 3:
        assert qgis.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.02)
    time.sleep(random.Random(seed).uniform(0.2, 2))
    while is_aimed and not (folder / JOURNAL).exists():
        assert time.monotonic() < deadline
    os.kill(log[0]["process"], signal.SIGKILL)
    assert qgis.wait(30) == 128 + signal.SIGKILL
    return _read_log(folder)


def _is_kept(log, reopened):
    """A key that was under way may have been saved, or not."""
    shown = next(entry["state"] for entry in reversed(log) if "state" in entry)
    if shown == reopened["state"] or "key" not in log[-1]:
        return shown == reopened["state"]
    return shown == reopened["redone" if log[-1]["key"] == "U" else "undone"]
