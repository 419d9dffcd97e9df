"""Build the plugin zip, with its pure-Python dependencies bundled. Usage: build_zip.py [FOLDER]"""

from __future__ import annotations

import configparser
import sys
import zipfile
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONTENT = (
    "__init__.py",
    "api.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "core",
    "ui",
    "resources",
)
BUNDLED = ("pygad", "cloudpickle")


def own_files() -> Iterator[tuple[Path, str]]:
    for name in CONTENT:
        for path in sorted((ROOT / name).rglob("*")) or [ROOT / name]:
            if path.is_file() and "__pycache__" not in path.parts:
                yield path, path.relative_to(ROOT).as_posix()


def bundled_files() -> Iterator[tuple[Path, str]]:
    """Of each package as this environment has it, the licence and the modules that come with its import."""
    for name in BUNDLED:
        import_module(name)
        loaded = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
        for file in distribution(name).files or ():
            if file.name == "LICENSE":
                yield Path(file.locate()), f"bundled/{name}/LICENSE"
            elif file.parts[0] == name and str(file.locate()) in loaded:
                yield Path(file.locate()), f"bundled/{file.as_posix()}"


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"footprint_aligner-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, name in (*own_files(), *bundled_files()):
            archive.write(path, f"footprint_aligner/{name}")
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
