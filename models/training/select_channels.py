"""Choosing mirror pairs: Guntari's genetic algorithm, or every set in turn."""

import random
from collections.abc import Callable
from itertools import combinations

import msgspec
import numpy as np

from models.errors import ModelError
from models.learners.folds import split_groups
from models.learners.layers import log_loss
from models.methods.base import Options
from models.training.examples import Dataset
from models.training.fitting import fit
from models.training.parallel import Workers

Chromosome = tuple[str, ...]
POPULATION = 8
_MUTATION = 0.5
_PATIENCE = 2
_MAX_GENERATIONS = 20


class ChannelChoice(msgspec.Struct, frozen=True):
    """``pairs`` is the ``best`` set if that beats all pairs together, and otherwise all pairs."""

    pairs: list[str]
    channels: list[str]
    best: list[str]
    beats_all_channels: bool
    loss: float
    loss_with_all_channels: float
    n_tried: int
    loss_of_each_pair_alone: dict[str, float]  # the best first

    def options(self) -> Options:
        """Return the options with which to train."""
        return {"pairs": self.pairs}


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
        place = rng.randrange(len(child))
        gene = rng.choice(genes)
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
    least_loss = np.inf
    n_stale = 0
    for _ in range(_MAX_GENERATIONS):
        ranked = sorted(set(zip(losses(population), population, strict=True)))
        loss, best = ranked[0]
        _, second = ranked[1] if len(ranked) > 1 else ranked[0]
        if loss < least_loss - 1e-3:
            least_loss = loss
            n_stale = 0
        else:
            n_stale += 1
        if n_stale >= _PATIENCE:
            break
        population = [
            best,
            second,
            *(breed(best, second, genes, fixed, rng) for _ in range(POPULATION - 2)),
        ]
    return best


def select_channels(
    data: Dataset, seed: int, workers: Workers, *, exhaustive: bool, size: int | None
) -> ChannelChoice:
    """Search for the pairs with the least loss; ``size`` is how many to keep."""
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
        counts = [size] if size else range(1, len(genes) + 1)
        sets = [pairs for count in counts for pairs in combinations(genes, count)]
        best = sets[int(np.argmin(losses(sets)))]
    else:
        fixed = genes[data.montage.motor_pair or 0]
        best = evolve(losses, genes, fixed, size or len(genes) - 1, seed)
    best_loss, all_loss, *alone = losses([best, genes, *((gene,) for gene in genes)])
    beats_all = best_loss < all_loss
    chosen = list(best if beats_all else genes)
    return ChannelChoice(
        pairs=chosen,
        channels=data.channels_of(chosen),
        best=list(best),
        beats_all_channels=beats_all,
        loss=round(best_loss, 4),
        loss_with_all_channels=round(all_loss, 4),
        n_tried=len(known),
        loss_of_each_pair_alone={
            gene: round(loss, 4) for loss, gene in sorted(zip(alone, genes, strict=True))
        },
    )
