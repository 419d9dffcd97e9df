import ast

from tests.helpers import ROOT

# As drawn in docs/architecture.md, from the bottom. What is not listed is a shared helper, below them all.
ROWS = [
    "maths",
    "execution",
    "data",
    "rasters",
    "fitter",
    "evidence io",
    "estimate learning run",
    "registration",
    "outlines models",
    "align oblique review sample evaluation",
    "export",
]
RANKS = {name: rank for rank, row in enumerate(ROWS, 1) for name in row.split()}


def imports_of(path):
    """Each as the parts of its name, from the repository's root if it is ours."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from (
                (*base, *filter(None, (node.module or "").split(".")), each.name) for each in node.names
            )
        elif isinstance(node, ast.Import):
            yield from (tuple(each.name.split(".")) for each in node.names)


def test_only_the_estimator_knows_its_own_modules():
    from footprint_aligner.core import estimate

    outside = [path for folder in ("core", "ui", "cli") for path in (ROOT / folder).rglob("*.py")]
    outside = [path for path in outside if path.parent.name != "estimate"]
    used = {name[2] for path in outside for name in imports_of(path) if name[:2] == ("core", "estimate")}
    assert used == set(estimate.__all__)


def test_the_estimator_knows_no_runner_file_or_message():
    used = {name[1:3] for path in (ROOT / "core/estimate").glob("*.py") for name in imports_of(path)}
    assert not used & {("execution", "runner"), ("execution", "spool"), ("data", "wkb")}
    assert not {name[:1] for name in used} & {("io",), ("run",), ("wording",), ("errors",)}


def test_the_core_imports_only_downward():
    for path in (ROOT / "core").rglob("*.py"):
        own = path.relative_to(ROOT / "core").parts[0].removesuffix(".py")
        for first, *rest in imports_of(path):
            assert first not in ("ui", "cli", "api", "qgis", "PyQt5", "PyQt6"), path
            if first == "core" and rest[0] != own and rest[0] in RANKS:
                assert RANKS[rest[0]] < RANKS.get(own, 0), (path, rest)
