"""A small perceptron that gives the log odds of each class, and learns from incomplete labels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..execution.progress import Progress

HIDDEN = (48, 16)  # units of each layer; few, so that a city's pixels pass quickly
BATCH = 512  # examples a step
MOMENTA = (0.9, 0.99)  # Adam's, for the gradient and for its square
CLIP = 5.0  # no input counts as more standard deviations than this


class Schedule(NamedTuple):
    steps: int
    rate: float  # at first; it falls to nothing
    noise: float  # added to the inputs, in standard deviations, so that no single place is learned by heart
    decay: float  # of the weights, per unit of rate


@dataclass(frozen=True)
class Examples:
    """An example that is not labelled may be of the class all the same (Elkan and Noto 2008)."""

    inputs: np.ndarray  # (example, feature), float32
    is_labelled: np.ndarray  # for several classes, (example, class)
    completeness: np.ndarray  # the chance that it would be labelled, if it were of the class

    def subset(self, chosen: np.ndarray) -> Examples:
        return Examples(self.inputs[chosen], self.is_labelled[chosen], self.completeness[chosen])


@dataclass(frozen=True)
class Perceptron:
    centre: np.ndarray  # of each input
    spread: np.ndarray
    layers: Sequence[np.ndarray]  # each (inputs + 1, outputs), with its bias for a last row

    @classmethod
    def untrained(cls, inputs: np.ndarray, rng: np.random.Generator, classes: int = 1) -> Perceptron:
        sizes = (inputs.shape[1], *HIDDEN, classes)
        layers = [
            np.vstack([rng.normal(0, math.sqrt(2 / before), (before, after)), np.zeros(after)]).astype("f4")
            for before, after in zip(sizes, sizes[1:])
        ]
        return cls(inputs.mean(axis=0), inputs.std(axis=0) + np.float32(0.01), layers)

    @classmethod
    def load(cls, path: Path) -> Perceptron:
        with np.load(path) as stored:
            centre, spread, *layers = (stored[f"arr_{at}"] for at in range(len(stored)))
        return cls(centre, spread, layers)

    def save(self, path: Path) -> None:
        np.savez(path, self.centre, self.spread, *self.layers)

    def widened(self, wider: Perceptron) -> Perceptron:
        """With the further inputs that `wider` has. They count for nothing yet."""
        known = len(self.centre)
        first, *others = self.layers
        rows = [first[:-1], np.zeros_like(wider.layers[0][known:-1]), first[-1:]]
        centre = np.concatenate([self.centre, wider.centre[known:]])
        spread = np.concatenate([self.spread, wider.spread[known:]])
        return Perceptron(centre, spread, [np.vstack(rows), *others])

    def log_odds(self, inputs: np.ndarray) -> np.ndarray:
        """Of the first class, from (example, feature) inputs."""
        return self.outputs(inputs)[:, 0]

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        """(example, class) log odds."""
        return _activations(self.layers, self._standardised(inputs))[-1]

    def trained(
        self, examples: Examples, schedule: Schedule, rng: np.random.Generator, progress: Progress
    ) -> Perceptron:
        """By Adam. This one stays as it is."""
        steps = schedule.steps
        inputs = self._standardised(examples.inputs)
        is_labelled = examples.is_labelled.reshape(len(inputs), -1)
        completeness = examples.completeness[:, None]
        noise = schedule.noise * rng.standard_normal((8 * BATCH, inputs.shape[1]), np.float32)
        layers = [each.copy() for each in self.layers]
        means = [np.zeros_like(each) for each in layers]
        squares = [np.zeros_like(each) for each in layers]
        for step in range(1, steps + 1):
            if step % 50 == 1:
                progress.report(step / steps)
            chosen = rng.integers(len(inputs), size=BATCH)
            activations = _activations(layers, inputs[chosen] + noise[rng.integers(7 * BATCH) :][:BATCH])
            errors = _errors(activations[-1], is_labelled[chosen], completeness[chosen])
            now = schedule.rate * min(step / 30, 1 - step / (steps + 1))
            unbiased = math.sqrt(1 - MOMENTA[1] ** step) / (1 - MOMENTA[0] ** step)
            gradients = _gradients(layers, activations, errors)
            for layer, gradient, mean, square in zip(layers, gradients, means, squares):
                mean += (1 - MOMENTA[0]) * (gradient - mean)
                square += (1 - MOMENTA[1]) * (gradient * gradient - square)
                layer -= now * (unbiased * mean / (np.sqrt(square) + 1e-6) + schedule.decay * layer)
        return Perceptron(self.centre, self.spread, layers)

    def _standardised(self, inputs: np.ndarray) -> np.ndarray:
        scores = inputs - self.centre
        scores /= self.spread
        return np.clip(scores, -CLIP, CLIP, out=scores)


def _activations(layers: Sequence[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, each rectified hidden layer, and the log odds."""
    found = [inputs]
    for layer in layers:
        outputs = found[-1] @ layer[:-1]
        outputs += layer[-1]
        found.append(outputs if layer is layers[-1] else np.maximum(outputs, 0, out=outputs))
    return found


def _errors(log_odds: np.ndarray, is_labelled: np.ndarray, completeness: np.ndarray) -> np.ndarray:
    """The gradient of the labels' negative log likelihood: the chance of the class, less its posterior."""
    chances = expit(log_odds)
    unlabelled = chances * (1 - completeness)
    posteriors = np.where(is_labelled, np.float32(1), unlabelled / (1 - chances + unlabelled + 1e-6))
    return (chances - posteriors) / np.float32(len(chances))


def _gradients(
    layers: Sequence[np.ndarray], activations: Sequence[np.ndarray], errors: np.ndarray
) -> list[np.ndarray]:
    """By backpropagation."""
    gradients = []
    for layer, inputs in zip(layers[::-1], activations[-2::-1]):
        gradients.append(np.vstack([inputs.T @ errors, errors.sum(axis=0)]))
        if layer is not layers[0]:
            errors = (errors @ layer[:-1].T) * (inputs > 0)
    return gradients[::-1]
