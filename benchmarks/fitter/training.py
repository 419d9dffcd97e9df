"""Training the fitter. It needs the extra `train`, and takes about 45 minutes on two cores.

Each network first learns from simulated towns. Copies of it then go on with real scenes beside those: one
with all scenes, which is shipped, and one without each fold, which the benchmarks use.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from footprint_aligner.core.fitter import network

from ..scenes import truth_of
from .examples import real_examples, simulated_examples
from .folds import FOLDER, FOLDS, SCENES, TRAINING_ONLY, file_without

SIMULATED_EXAMPLES = 50_000
EXAMPLES_PER_ROOT = 180  # of a real scene, times the root of its number of buildings
BATCH = 32
FIRST_STEPS = 9000
FURTHER_STEPS = 1800
FIRST_RATE = 0.012
FURTHER_RATE = 0.004
FIRST_REAL_SHARE = 0.06  # of a batch
FURTHER_REAL_SHARE = 0.5
MOMENTUM = 0.9
DECAY = 0.02  # of the weights, per unit of the rate


class UNet(nn.Module):
    """`network.LAYERS`, each with a batch normalisation that is folded into it when it is saved."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        for name, (outputs, size, stride) in network.LAYERS.items():
            convolution = nn.LazyConv2d(outputs, size, stride, (size - 1) // 2, bias=name == "head")
            further = [] if name == "head" else [nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
            self.layers[name] = nn.Sequential(convolution, *further)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        fours = network.through_layers(
            inputs,
            lambda name, maps: self.layers[name](maps),
            lambda maps: functional.interpolate(maps, scale_factor=2),
        )
        return functional.pixel_shuffle(fours, 2)[:, 0]

    @torch.no_grad()
    def save(self, path: Path) -> None:
        arrays = {}
        for name, (convolution, *further) in self.eval().layers.items():
            if further:
                convolution = nn.utils.fuse_conv_bn_eval(convolution, further[0])
            arrays[name] = convolution.weight.permute(2, 3, 1, 0).numpy().astype(np.float16)
            arrays[f"{name}_bias"] = convolution.bias.numpy()
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(path, **arrays)


def train_fitter(kind: str) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    simulated = _listed(simulated_examples(kind, SIMULATED_EXAMPLES, rng))
    real = {}
    for scene in SCENES[kind]:
        count = round(EXAMPLES_PER_ROOT * len(truth_of(scene).shapes) ** 0.5)
        real[scene] = _listed(real_examples(kind, scene, count, rng))

    def examples_of(scenes: Iterable[str]) -> list[np.ndarray]:
        return [each for scene in scenes for each in real.get(scene, [])]

    first = UNet()
    first(_batch(simulated[:2], rng)[0])  # which tells each layer how many inputs it has
    first.to(memory_format=torch.channels_last)
    _train(first, simulated, examples_of(TRAINING_ONLY), FIRST_REAL_SHARE, FIRST_STEPS, FIRST_RATE, rng)
    first.save(FOLDER / f"{kind}-first.npz")
    outputs = [(fold, file_without(at, kind)) for at, fold in enumerate(FOLDS)]
    for left_out, path in [*outputs, ((), network.FOLDER / f"{kind}.npz")]:
        further = copy.deepcopy(first)
        examples = examples_of(scene for scene in real if scene not in left_out)
        _train(further, simulated, examples, FURTHER_REAL_SHARE, FURTHER_STEPS, FURTHER_RATE, rng)
        further.save(path)


def _listed(parts: Iterable[np.ndarray]) -> list[np.ndarray]:
    return [example for part in parts for example in part]


def _train(
    model: UNet,
    simulated: Sequence[np.ndarray],
    real: Sequence[np.ndarray],
    real_share: float,
    steps: int,
    rate: float,
    rng: np.random.Generator,
) -> None:
    """The kernels by orthogonalised momentum (Muon), and the rest by Adam. The rate falls evenly to 0."""
    kernels = [layer[0].weight for name, layer in model.layers.items() if name != "head"]
    others = [each for each in model.parameters() if not any(each is kernel for kernel in kernels)]
    momenta = [torch.zeros_like(each) for each in kernels]
    adam = torch.optim.Adam(others)
    model.train()
    losses = []
    for step in range(steps):
        pools = [real if rng.random() < real_share else simulated for _ in range(BATCH)]
        inputs, roofs = _batch([pool[int(rng.integers(len(pool)))] for pool in pools], rng)
        loss = functional.binary_cross_entropy_with_logits(model(inputs), roofs)
        model.zero_grad()
        loss.backward()
        now = rate * min((step + 1) / 50, 1 - step / steps)
        adam.param_groups[0]["lr"] = now / 3
        adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(kernels, momenta):
                momentum.mul_(MOMENTUM).add_(kernel.grad)
                kernel.mul_(1 - now * DECAY).sub_(now * _orthogonalised(kernel.grad + MOMENTUM * momentum))
        losses.append(loss.item())
        if (step + 1) % 500 == 0:
            print(f"Step {step + 1} of {steps}: loss {np.mean(losses[-500:]):.4f}", flush=True)


def _orthogonalised(update: torch.Tensor) -> torch.Tensor:
    """With all singular values near 1, by a few Newton-Schulz steps."""
    matrix = update.flatten(1) / (update.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.view(update.shape)


def _batch(examples: Sequence[np.ndarray], rng: np.random.Generator) -> tuple[torch.Tensor, torch.Tensor]:
    """Inputs and true roofs, flipped at random."""
    flipped = [axis for axis in (1, 2) if rng.random() < 0.5]
    maps = torch.from_numpy(np.array(examples)).float().flip(flipped)
    return maps[..., :-1].contiguous().permute(0, 3, 1, 2), maps[..., -1]


if __name__ == "__main__":
    with ProcessPoolExecutor(len(SCENES)) as processes:
        list(processes.map(train_fitter, SCENES))
