"""Tune the published method's weights on footprints that already fit their DSM (He et al. 2023, 3.3)."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from footprint_aligner.cli.progress import progress_bar
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.execution.progress import Progress, map_threaded
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.rasters.scene import Rasters, Scene
from footprint_aligner.core.rasters.surface import Surface
from footprint_aligner.core.registration.chains import chain_footprints
from footprint_aligner.core.registration.published.grid_search import shift_grid
from footprint_aligner.core.registration.published.ground import Areas
from footprint_aligner.core.registration.published.he import (
    COARSE_STEP_PX,
    FINE_REACH_STEPS,
    published_energies,
)
from footprint_aligner.core.registration.published.he_energy import PublishedEnergy

from .tables import print_table

WEIGHTS = np.array([(a, b, 20 - a - b) for a in range(21) for b in range(21 - a)]) / 20
TRANSLATION_SHARE = 0.6  # equation 11; rotation has the rest
LATTICE_STEP_PX = 2
LATTICE_ANGLES = 5
POSES_PER_BATCH = 200


def errors_left(energy: PublishedEnergy, planted: np.ndarray, searched: np.ndarray) -> np.ndarray:
    """Translation and rotation error (equations 9 and 10) of the pose that each weighting prefers.

    The terms do not depend on the weights, so they are computed once for all 231.
    """
    poses = planted + searched
    batches = [poses] if energy.rescales else np.array_split(poses, len(poses) // POSES_PER_BATCH + 1)
    left = np.abs(
        poses[np.argmax(np.concatenate([energy.terms(batch) for batch in batches]) @ WEIGHTS.T, axis=0)]
    )
    return np.column_stack([left[:, 0] + left[:, 1], left[:, 2]])


def search(scene: Scene, surface: Surface, settings: Settings, rounds: int, progress: Progress) -> np.ndarray:
    """Mean errors, indexed by stage, round, weighting and kind of error."""
    areas = Areas(surface)
    step_m = COARSE_STEP_PX * surface.pixel_m
    turn = settings.max_rotation_deg
    reach_m = FINE_REACH_STEPS * step_m
    # A dense lattice stands in for 231 genetic searches, each of which would look for the same optimum.
    shifts = shift_grid(reach_m, LATTICE_STEP_PX * surface.pixel_m)
    lattice = np.concatenate(
        [shifts + np.array([0, 0, angle]) for angle in np.linspace(-turn, turn, LATTICE_ANGLES)]
    )
    stages = [
        (np.array([settings.reach_m, settings.reach_m, 0]), shift_grid(settings.reach_m, step_m)),
        (np.array([reach_m, reach_m, turn]), lattice),
    ]
    groups = chain_footprints(scene.footprints, settings.group_gap_m)
    wide = Settings(max_shift_m=min(2 * max(settings.reach_m, reach_m), 100))  # room for error and search

    def measure(number: int) -> list | None:
        rng = np.random.default_rng([settings.seed, number])
        energies = published_energies(groups[number], surface, areas, wide, rng)
        if energies is None:
            return None
        return [
            [errors_left(energy, rng.uniform(-limit, limit), poses) for _ in range(rounds)]
            for energy, (limit, poses) in zip(energies, stages)
        ]

    return np.mean([each for each in map_threaded(measure, range(len(groups)), 2, progress) if each], axis=0)


def mean_ranks(errors: np.ndarray, translation_share: float) -> np.ndarray:
    stretched = (errors - errors.min(axis=1, keepdims=True)) / np.maximum(
        np.ptp(errors, axis=1, keepdims=True), 1e-9
    )
    return rankdata(stretched @ [translation_share, 1 - translation_share], axis=1).mean(axis=0)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.weights", description=__doc__)
    parser.add_argument("--footprints", required=True, help="footprints where they belong")
    parser.add_argument("--dsm", required=True)
    parser.add_argument("--max-shift", type=float, default=10.0)
    parser.add_argument("--rounds", type=int, default=10, choices=range(1, 101), metavar="N")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    try:
        settings = Settings(max_shift_m=options.max_shift, seed=options.seed)
        with RasterFile(options.dsm) as dsm, progress_bar("Searching weights") as on_progress:
            scene = Scene.of(read_vector(options.footprints), Rasters(dsm))
            errors = search(
                scene,
                scene.surfaces[0],
                settings,
                options.rounds,
                Progress(on_progress),
            )
    except AlignerError as error:
        parser.exit(2, f"{error}\n")
    for flag, stage, share in zip(("--coarse-weights", "--fine-weights"), errors, (1, TRANSLATION_SHARE)):
        ranks = mean_ranks(stage, share)
        rows = [
            [",".join(f"{w:g}" for w in WEIGHTS[i]), ranks[i], *stage[:, i].mean(axis=0)]
            for i in np.argsort(ranks)[:5]
        ]
        header = [flag, "mean rank", "translation error (m)", "rotation error (°)"]
        print_table(f"The best of {len(WEIGHTS)} for {flag}", header, rows)


if __name__ == "__main__":
    main()
