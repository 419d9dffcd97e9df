import multiprocessing
import os
import select
import subprocess
import sys
import threading
import time

import pytest

from footprint_aligner.core.errors import AlignerError, Cancelled
from footprint_aligner.core.execution.progress import SILENT, Progress
from footprint_aligner.core.execution.runner import Runner
from footprint_aligner.core.execution.turns import out_of_turn
from tests.core.execution.jobs import obey
from tests.helpers import ROOT

PROCESSES = Runner(2, uses_processes=True)


def run(runner, orders, progress=SILENT):
    return list(runner.records("stage", obey, orders, [], progress))


def test_processes_give_their_records_in_order():
    orders, workers = zip(*run(PROCESSES, range(30)))
    assert orders == tuple(range(30))
    assert os.getpid() not in workers
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(("order", "words"), [("die", "fewer workers"), ("refuse", "The order cannot be")])
def test_a_failing_job_is_named_and_stops_the_others(order, words):
    with pytest.raises(AlignerError, match=words):
        run(PROCESSES, [0, order, "wait", "wait"])
    assert not multiprocessing.active_children()


def test_workers_that_die_before_they_have_read_a_large_job_are_noticed():
    def kill_all():
        for each in multiprocessing.active_children():
            each.kill()

    with pytest.raises(AlignerError, match="fewer workers"):
        run(PROCESSES, [bytes(5_000_000)] * 8 + ["wait"], Progress(is_cancelled=kill_all))


def test_cancelling_stops_running_jobs():
    shares = []
    with pytest.raises(Cancelled):
        run(PROCESSES, [0, "wait", "wait", "wait"], Progress(shares.append, lambda: bool(shares)))
    assert not multiprocessing.active_children()


def test_workers_end_with_a_killed_parent():
    script = (
        "from tests.core.execution.test_runner import *\n"
        "run(PROCESSES, [0, 'wait', 'wait', 'wait'], Progress(lambda _: print(flush=True)))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as parent:
        assert parent.stdout.readline() == b"\n"
        parent.kill()
        assert select.select([parent.stdout], [], [], 60)[0]  # the workers hold the pipe while they live
        assert parent.stdout.read() == b""


def test_threads_take_turns_except_where_they_step_aside():
    both_aside = threading.Barrier(2)
    working = []

    def work(job, _):
        with out_of_turn():
            both_aside.wait(timeout=60)
        working.append(job)
        time.sleep(0.01)
        alone = list(working)
        working.remove(job)
        return alone

    assert list(Runner(2).records("stage", work, range(4), [], SILENT)) == [[0], [1], [2], [3]]
