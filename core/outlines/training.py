"""Training a small U-Net on the user's own orthophoto and registered footprints."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from shapely.geometry import MultiPoint
from torch import nn

from ..data.footprint import covered_cells
from ..errors import BadSetting
from ..execution.progress import Progress
from ..maths.geometry import grow, oriented_rings, overlapping
from ..rasters.image import Image
from ..rasters.scene import Scene

PIXEL_M = 0.6  # finer pixels are merged, so that a patch holds whole houses
PATCH_PX = 96  # the side of an example
BATCH = 12  # examples a step
MAX_PATCHES = 600  # that are kept in memory
WIDTHS = (16, 24, 48, 72)  # channels at each level: few enough for a laptop's processor
LEARNING_RATE = 4e-3  # at the peak of one cycle
IGNORED = 255  # the label of a pixel that teaches nothing


class UNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(_block(*pair) for pair in zip((3, *WIDTHS), WIDTHS))
        self.up = nn.ModuleList(
            _block(wide + narrow, narrow) for wide, narrow in zip(WIDTHS[::-1], WIDTHS[-2::-1])
        )
        self.head = nn.Conv2d(WIDTHS[0], 2, 1)

    def forward(self, picture: torch.Tensor) -> torch.Tensor:
        levels = [self.down[0](picture - 0.5)]
        for block in self.down[1:]:
            levels.append(block(nn.functional.max_pool2d(levels[-1], 2)))
        values = levels.pop()
        for block in self.up:
            values = block(torch.cat([nn.functional.interpolate(values, scale_factor=2.0), levels.pop()], 1))
        return self.head(values)


def _block(given: int, width: int) -> nn.Sequential:
    layers = (
        (nn.Conv2d(count, width, 3, padding=1, bias=False), nn.BatchNorm2d(width), nn.ReLU())
        for count in (given, width)
    )
    return nn.Sequential(*(each for layer in layers for each in layer))


def class_weighted_loss(scores: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Gui and Qin's equation 1, here over a batch: a class weighs classes * (1 - its share of the pixels)."""
    counts = torch.bincount(labels[labels != IGNORED], minlength=scores.shape[1])
    weights = scores.shape[1] * (1 - counts / counts.sum().clamp(min=1)) + 1e-3
    return nn.functional.cross_entropy(scores, labels, weights, ignore_index=IGNORED)


def train(scene: Scene, path: Path, steps: int, seed: int, progress: Progress) -> None:
    if scene.image is None:
        raise BadSetting("The orthophoto", "left out", "one to learn from")
    rng = np.random.default_rng(seed)
    image = scene.image.at_pixel(PIXEL_M)
    pictures, labels = _patches(scene, image, rng, progress.part(0, 0.05))
    torch.manual_seed(seed)
    network = UNet()
    optimiser = torch.optim.AdamW(network.parameters(), LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps + 1)
    for step in range(steps):
        progress.report(0.05 + 0.95 * step / steps)
        batch, wanted = _augmented(pictures, labels, rng)
        optimiser.zero_grad()
        class_weighted_loss(network(batch), wanted).backward()
        optimiser.step()
        schedule.step()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracing exporter is deprecated, but needs no further package
        torch.onnx.export(
            network.eval(), (torch.zeros(1, 3, 256, 256),), str(path), input_names=["picture"], dynamo=False
        )
    model = onnx.load(str(path))
    onnx.helper.set_model_props(model, {"pixel_m": f"{image.pixel_m:.4f}"})
    onnx.save(model, str(path))


def _patches(
    scene: Scene, image: Image, rng: np.random.Generator, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """From within the footprints' hull, which is taken to be completely mapped."""
    footprints = sorted(scene.covered, key=lambda each: each.bounds)
    side = PATCH_PX * 3 // 2
    boxes = np.array([each.bounds for each in footprints])
    mapped = MultiPoint(np.concatenate([each.rings[0] for each in footprints])).convex_hull
    pictures: list[np.ndarray] = []
    labels = []
    for done, at in enumerate(rng.integers(len(footprints), size=MAX_PATCHES).tolist()):
        progress.report(done / MAX_PATCHES)
        x, y = footprints[at].centroid + rng.normal(0, side * image.pixel_m / 3, 2)
        bounds = grow((x, y, x, y), (side + 2) * image.pixel_m / 2)
        window, colours = image.read(bounds)
        label = covered_cells(window, (footprints[near] for near in overlapping(boxes, bounds))).astype(
            np.uint8
        )
        is_mapped = window.within(oriented_rings(mapped))
        label[~(is_mapped & (window.values > 0))] = IGNORED
        if (label != IGNORED).mean() > 0.2 or not pictures:
            pictures.append(np.broadcast_to(image.as_bytes(colours), (3, *label.shape))[:, :side, :side])
            labels.append(label[:side, :side])
    return np.array(pictures), np.array(labels)


def _augmented(
    pictures: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> tuple[torch.Tensor, torch.Tensor]:
    batch = []
    draws = rng.integers((len(pictures), PATCH_PX // 2, PATCH_PX // 2, 4, 2), size=(BATCH, 5))
    for at, top, left, turns, is_unmirrored in draws:
        both = np.concatenate([pictures[at], labels[at, None]])
        turned = np.rot90(both[:, top : top + PATCH_PX, left : left + PATCH_PX], turns, (1, 2))
        batch.append(turned if is_unmirrored else turned[:, :, ::-1])
    stacked = np.array(batch)
    gains = rng.uniform(0.8, 1.2, (BATCH, 1, 1, 1)) * rng.uniform(0.95, 1.05, (BATCH, 3, 1, 1))
    colours = torch.tensor(stacked[:, :3] / 255 * gains, dtype=torch.float32)
    return colours, torch.tensor(stacked[:, 3], dtype=torch.long)
