import subprocess
import sys

SCRIPT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from footprint_aligner.cli.main import main
main(["--help"])
"""


def test_help_imports_none_of_the_methods():
    words = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split()
    assert "footprint_aligner.cli.commands" in words
    assert not {"numpy", "scipy", "shapely", "footprint_aligner.api"} & set(words)
