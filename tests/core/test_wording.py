import ast
import re

from footprint_aligner.core.wording import counted, metres, numbers_written_by, without_options
from tests.helpers import ROOT


def test_no_message_needs_its_options():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "core").rglob("*.py")]
    texts = [str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    naming = [text for text in texts if re.search(r"--[a-z]", text)]
    assert len(naming) > 10
    assert [text for text in naming if "--" in without_options(text)] == []


def test_other_brackets_stay():
    assert without_options("Give a model (DSM) (--dsm), or two.") == "Give a model (DSM), or two."


def test_a_style_holds_only_inside_its_block():
    with numbers_written_by(lambda value, decimals: f"{value:.{decimals}f}".replace(".", ",")):
        assert (metres(2.5), counted(1200, "group")) == ("2,5 m", "1200 groups")
    assert (metres(2.5), counted(1200, "group")) == ("2.5 m", "1,200 groups")
