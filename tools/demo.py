"""Simulate a town, register it, and write the run and a picture to out/demo."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from footprint_aligner import api
from footprint_aligner.cli.progress import progress_bar
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.sample.town import Town, simulate_town, write_town

FOLDER = Path("out/demo")


def draw(town: Town, views: dict[str, tuple[Path, str]], target: Path) -> None:
    figure = Figure(figsize=(12, 6.3), layout="constrained")
    size, _, west, _, _, north = town.transform
    extent = (west, west + size * town.dsm.shape[1], north - size * town.dsm.shape[0], north)
    for axes, (title, (path, colour)) in zip(figure.subplots(1, 2), views.items()):
        axes.imshow(town.dsm, cmap="gray", extent=extent)
        for geometry in filter(None, read_vector(path).wkbs):
            axes.plot(*wkb.points(geometry).T, color=colour, linewidth=1.2)
        axes.set_title(f"Simulated town, {title}")
        axes.set_axis_off()
    figure.savefig(target, dpi=100)


def main() -> None:
    town = simulate_town()
    files = write_town(town, FOLDER)
    run = FOLDER / "run.gpkg"
    picture = FOLDER / "before-and-after.png"
    with progress_bar("Registering the simulated town") as on_progress:
        print(api.register(files.footprints, dsm=files.dsm, out=run, on_progress=on_progress))
    views = {"before": (files.footprints, "#f0e442"), "after": (run, "#56b4e9")}
    for title, (path, _) in views.items():
        accuracy = api.evaluate(path, files.truth, id_field="bid")
        print(f"{title:>6}: mean IoU {accuracy.iou:.2f}, centroids {accuracy.centroid_distance_m:.2f} m off")
    draw(town, views, picture)
    print(f"Wrote {run} and {picture}.")


if __name__ == "__main__":
    main()
