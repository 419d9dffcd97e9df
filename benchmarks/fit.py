"""Fit all that is fitted to the real scenes, and write it into the source. `make fit` runs this."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from footprint_aligner.core.estimate import calibration
from footprint_aligner.core.evidence import fitted
from footprint_aligner.core.learning import built_in
from footprint_aligner.core.outlines import calibration as proposals_calibration

from .building_model import building_model_without, fit_building_model
from .cue_weights import fit_cue_weights
from .doubt_weights import fit_doubt_weights
from .fitter.folds import TOKYO, fitter_without
from .proposal_weights import fit_proposal_weights
from .scenes import Task, Trial, run_trial


@cache
def held_out_trial(task: Task) -> Trial:
    with weights_without(task.scene):
        return run_trial(task)


@contextmanager
def weights_without(scene: str) -> Iterator[None]:
    """Within this, the method has the weights that the other scenes give."""
    cues, doubts = _fitted_without(scene)
    with patch.multiple(fitted, **cues), patch.multiple(calibration, **doubts), fitter_without(scene):
        yield


@contextmanager
def detector_without(scene: str) -> Iterator[None]:
    """Within this, the built-in model is the one that the other scenes give, and so is all of the next."""
    with building_model_without(scene), shapes_without(scene):
        yield


@contextmanager
def shapes_without(scene: str) -> Iterator[None]:
    """Within this, the fitter and the proposals' confidence know nothing of the scene's town."""
    weights = fit_proposal_weights(TOKYO if scene in TOKYO else [scene])
    with fitter_without(scene), patch.multiple(proposals_calibration, PROPOSAL_WEIGHTS=weights):
        yield


@cache
def _fitted_without(scene: str) -> tuple[dict[str, Any], dict[str, Any]]:
    return fit_cue_weights(scene), fit_doubt_weights(scene)


def _write(module: ModuleType, values: Mapping[str, Any]) -> None:
    lines = [f"{name} = {json.dumps(value)}" for name, value in values.items()]
    Path(str(module.__file__)).write_text("\n".join([f'"""{module.__doc__}"""', "", *lines, ""]))
    vars(module).update(values)
    print(*lines, sep="\n")


STEPS = {
    "cues": lambda: _write(fitted, fit_cue_weights()),
    "confidence": lambda: _write(calibration, fit_doubt_weights()),
    "buildings": lambda: fit_building_model().save(built_in.FILE),
    "proposals": lambda: _write(proposals_calibration, {"PROPOSAL_WEIGHTS": fit_proposal_weights()}),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STEPS):
        sys.exit(
            f"Nothing is fitted as {', '.join(unknown)}. Name any of {', '.join(STEPS)}, or none for all."
        )
    for name, step in STEPS.items():
        if name in (sys.argv[1:] or STEPS):
            step()
