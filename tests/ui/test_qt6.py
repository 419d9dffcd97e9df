"""A lint for Qt 6, which knows what is an enum by asking the running QGIS."""

import ast
import importlib

from tests.helpers import ROOT

GONE = {"exec_", "print_", "QVariant", "QRegExp", "QDesktopWidget"}


def faults(source):
    tree, names = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            module = getattr(node, "module", None) or node.names[0].name
            if module.startswith("PyQt"):
                yield module
            elif module.startswith("qgis") and isinstance(node, ast.ImportFrom):
                names |= {
                    each.name: getattr(importlib.import_module(module), each.name) for each in node.names
                }
    for node in ast.walk(tree):
        if getattr(node, "attr", getattr(node, "id", None)) in GONE:
            yield ast.unparse(node)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in names:
            value = getattr(names[node.value.id], node.attr, None)
            if isinstance(value, int) and type(value) not in (int, bool):  # an enum member, without its enum
                yield ast.unparse(node)


def test_the_lint_finds_faults():
    source = (
        "import PyQt5\nfrom qgis.PyQt.QtCore import Qt\nQt.AlignLeft, Qt.AlignmentFlag.AlignTop, box.exec_()"
    )
    assert set(faults(source)) == {"PyQt5", "Qt.AlignLeft", "box.exec_"}


def test_the_plugin_has_none():
    files = [ROOT / "plugin.py", *(ROOT / "ui").rglob("*.py")]
    assert [(file.name, fault) for file in files for fault in faults(file.read_text())] == []
