"""Fine search by a continuous genetic algorithm (He et al. 2023, section 2.3.2)."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from ..data.pose import Pose
from ..evidence.base import Evidence
from ..execution.progress import Progress

RUNS = 5  # as in the paper
MAX_GENERATIONS = 200  # likewise
# The paper leaves the rest open. These are ordinary values for three real genes.
POPULATION = 50
PARENTS = 20
ELITE = 2
STALL_GENERATIONS = 20
STALL_TOLERANCE = 1e-6  # mean gain per generation below which a run has stalled
BLEND = 0.25  # how far a child may lie beyond its parents, as a share of their distance
MUTATION_CHANCE = 0.2  # of each gene
MUTATION_SIZE = 0.1  # of a gene's range

_LOGGER = logging.getLogger(__name__)  # without one, pygad prints


def search_genetic(
    evidence: Evidence, start: Pose, reach: Pose, rng: np.random.Generator, progress: Progress
) -> Pose:
    """The best pose within `reach` of `start` that several independent runs find."""
    low = np.subtract(start, reach)
    high = np.add(start, reach)
    winners = np.array([_evolve(evidence, low, high, rng, progress) for _ in range(RUNS)])
    return Pose(*winners[np.argmax(evidence.score(winners))].tolist())


def _evolve(
    evidence: Evidence, low: np.ndarray, high: np.ndarray, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    import pygad  # bundled in the plugin, and needed by this search alone

    best_scores: list[float] = []

    def fitness(_: Any, poses: np.ndarray, __: Any) -> np.ndarray:
        return evidence.score(np.asarray(poses, float))

    # pygad's own operators loop over genes in Python; these do the same work on whole arrays.
    def crossover(parents: np.ndarray, size: tuple[int, int], _: Any) -> np.ndarray:
        mothers, fathers = np.asarray(parents, float)[rng.integers(len(parents), size=(2, size[0]))]
        return mothers + rng.uniform(-BLEND, 1 + BLEND, size) * (fathers - mothers)

    def mutation(children: np.ndarray, _: Any) -> np.ndarray:
        steps = rng.normal(0, MUTATION_SIZE, children.shape) * (high - low)
        return np.clip(children + steps * (rng.random(children.shape) < MUTATION_CHANCE), low, high)

    def on_generation(search: Any) -> str | None:
        if progress.is_cancelled and progress.is_cancelled():
            return "stop"
        best_scores.append(max(search.last_generation_fitness))
        if len(best_scores) <= STALL_GENERATIONS:
            return None
        gain = (best_scores[-1] - best_scores[-1 - STALL_GENERATIONS]) / STALL_GENERATIONS
        return "stop" if gain < STALL_TOLERANCE else None

    search = pygad.GA(
        num_generations=MAX_GENERATIONS,
        num_parents_mating=PARENTS,
        initial_population=rng.uniform(low, high, (POPULATION, 3)),
        fitness_func=fitness,
        fitness_batch_size=POPULATION,
        keep_elitism=ELITE,
        crossover_type=crossover,
        mutation_type=mutation,
        on_generation=on_generation,
        random_seed=int(rng.integers(2**31)),
        suppress_warnings=True,
        logger=_LOGGER,
    )
    search.run()
    progress.check()
    return search.population[np.argmax(search.last_generation_fitness)]
