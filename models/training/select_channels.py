"""Choosing mirror pairs: Guntari's genetic algorithm, or every set in turn."""

import random
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from models.errors import ModelError
from models.learners.folds import split_groups
from models.learners.layers import log_loss
from models.training.examples import Dataset
from models.training.fitting import fit
from models.training.parallel import Workers

Chromosome = tuple[str, ...]
POPULATION = 8
_MUTATION = 0.5
_PATIENCE, _MAX_GENERATIONS = 2, 20


def validation_loss(data: Dataset, pairs: Chromosome, seed: int) -> float:
    """Return the class-balanced loss, per person, over two inner folds."""
    probabilities = np.full((len(data.cases), len(data.labels)), 1 / len(data.labels))
    for training, test in split_groups(data.y, data.groups, 2, seed):
        trained = fit(data.take(training), data.options | {"pairs": list(pairs)}, seed)
        probabilities[test] = [trained.predict_case(data.cases[row]) for row in test]
    return log_loss(probabilities, data.y, 1 / np.bincount(data.y)[data.y])


def breed(
    mother: Chromosome, father: Chromosome, genes: Chromosome, fixed: str, rng: random.Random
) -> Chromosome:
    """Cross over at one point without repeating a gene, then perhaps mutate; ``fixed`` stays."""
    head = mother[: rng.randrange(len(mother) + 1)]
    child = list(dict.fromkeys([*head, *father]))[: len(mother)]
    if rng.random() < _MUTATION:
        place, gene = rng.randrange(len(child)), rng.choice(genes)
        if gene in child:  # a swap of order; otherwise a new gene
            child[child.index(gene)] = child[place]
        child[place] = gene
    if fixed not in child:
        child[rng.randrange(len(child))] = fixed
    return tuple(child)


def evolve(
    losses: Callable[[list[Chromosome]], list[float]],
    genes: Chromosome,
    fixed: str,
    size: int,
    seed: int,
) -> Chromosome:
    """Breed the best two, who also survive, until the best has stopped improving."""
    rng = random.Random(seed)
    others = [gene for gene in genes if gene != fixed]
    population = [
        tuple(rng.sample([fixed, *rng.sample(others, size - 1)], size)) for _ in range(POPULATION)
    ]
    least, stale = np.inf, 0
    for _ in range(_MAX_GENERATIONS):
        ranked = sorted(set(zip(losses(population), population, strict=True)))
        (loss, best), (_, second) = ranked[0], ranked[min(1, len(ranked) - 1)]
        least, stale = (loss, 0) if loss < least - 1e-3 else (least, stale + 1)
        if stale >= _PATIENCE:
            break
        population = [
            best,
            second,
            *(breed(best, second, genes, fixed, rng) for _ in range(POPULATION - 2)),
        ]
    return best


def select_channels(
    data: Dataset, seed: int, workers: Workers, *, exhaustive: bool, size: int | None
) -> dict[str, Any]:
    """Search, and return ``options`` for training with the losses behind them.

    The winner counts only if it beats all pairs together; otherwise those are returned.
    """
    genes = data.montage.pair_names
    if size is not None and size > len(genes):
        raise ModelError(f"The recordings have only {len(genes)} pairs. Give a smaller --size.")
    known: dict[Chromosome, float] = {}

    def losses(candidates: list[Chromosome]) -> list[float]:
        new = [pairs for pairs in dict.fromkeys(candidates) if pairs not in known]
        found = workers.map(
            "Trying sets of pairs", validation_loss, [(data, pairs, seed) for pairs in new]
        )
        known.update(zip(new, found, strict=True))
        return [known[pairs] for pairs in candidates]

    if exhaustive:
        sets = [
            pairs
            for count in ([size] if size else range(1, len(genes) + 1))
            for pairs in combinations(genes, count)
        ]
        best = sets[int(np.argmin(losses(sets)))]
    else:
        fixed = genes[data.montage.motor_pair or 0]
        best = evolve(losses, genes, fixed, size or len(genes) - 1, seed)
    best_loss, all_loss, *alone = losses([best, genes, *((gene,) for gene in genes)])
    return {
        "options": {"pairs": list(best if best_loss < all_loss else genes)},
        "best": list(best),
        "beats_all_channels": best_loss < all_loss,
        "loss": round(best_loss, 4),
        "loss_with_all_channels": round(all_loss, 4),
        "n_tried": len(known),
        "loss_of_each_pair_alone": {
            gene: round(loss, 4) for loss, gene in sorted(zip(alone, genes, strict=True))
        },
    }
