import subprocess
import sys

import pytest

from tests.helpers import ROOT


def test_mutated_files_end_in_a_result_or_a_message():
    pytest.importorskip("osmium", reason="needs pyosmium")
    done = subprocess.run(
        [sys.executable, "-m", "tests.fuzzing", "300"], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.count(" refused")) == (0, 6), done.stdout + done.stderr
