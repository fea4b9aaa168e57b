"""The genetic operators of selection, crossover and mutation, for variables of mixed kinds."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.space import Space

Crossover = Callable[[Generator, Space, Floats, Floats], tuple[Floats, Floats]]
Mutation = Callable[[Generator, Space, Floats, Flags], Floats]

_POLYNOMIAL_INDEX = 20.0  # η: the smaller, the further a child strays from its parent
_DIFFERENTIAL_SHARE = 0.3  # of children; the rest keep the population varied


def tournament(rng: Generator, members: int, count: int, rivals: int) -> Ints:
    """Select `count` parents by tournament. Members are best first, so the lowest index wins."""
    return reduce(np.minimum, rng.integers(members, size=(count, rivals)).T)


def roulette(rng: Generator, scores: Scores, count: int) -> Ints:
    """Select `count` parents, each with a probability in proportion to its lead over the worst.

    An infeasible member stands behind the worst feasible one by its violation (Deb 2000).
    """
    objective, violation = scores.objectives[:, 0], scores.violation
    feasible, failed = violation == 0, scores.failed
    worst_feasible = objective[feasible].max() if feasible.any() else 0.0
    costs = np.where(feasible, objective - worst_feasible, violation)
    fitness = np.where(failed, 0.0, costs[~failed].max(initial=0.0) - costs)
    if not fitness.any():
        fitness = 1.0 * (~failed | failed.all())
    return rng.choice(len(scores), size=count, p=fitness / fitness.sum())


def cross_pairs(rng: Generator, space: Space, mates: Floats, name: str, chance: float) -> Floats:
    """Return one child for each mate, by the crossover `name`. An unpaired mate is copied."""
    pairs = len(mates) // 2
    (rows,) = (rng.random(pairs) < chance).nonzero()
    partners, children = pairs + rows, mates.copy()
    first, second = mates.take(rows, axis=0), mates.take(partners, axis=0)
    children[rows], children[partners] = CROSSOVERS[name](rng, space, first, second)
    return space.snap(children)


def _swap_genes(genes: Flags, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    return np.where(genes, second, first), np.where(genes, first, second)


def uniform_crossover(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    return _swap_genes(rng.random(first.shape) < 0.5, first, second)


def single_point_crossover(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    cuts = rng.integers(1, max(2, len(space)), size=(len(first), 1))
    return _swap_genes(np.arange(len(space)) >= cuts, first, second)


def simulated_binary_crossover(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """Blend half of the real and integer genes, then shuffle all genes between the two children.

    The blend is that of Deb and Agrawal (1995):
    children = mean ± β (first - second) / 2, β = (2u)^(1/(η+1)) or (2 - 2u)^(-1/(η+1))
    """
    u, chances = rng.random((2, *first.shape))
    # One of the two factors is 1. That is quicker than a choice which no processor can foresee.
    beta = np.cbrt(np.minimum(2 * u, 1.0) / np.minimum(2 - 2 * u, 1.0))  # η = 2
    blended = (chances < 0.5) & space.of_kind("real", "integer")
    shift = np.where(blended, (beta - 1) * (first - second) / 2, 0.0)
    return uniform_crossover(rng, space, first + shift, second - shift)


def mixed_crossover(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """Cross by simulated binary, but give some children a differential step instead.

    The step is child = parent + F (a - b), for two other parents a and b (Storn and Price 1997). It
    moves genes together, as a rule curve and its rationing share must move. Crossing genes one by
    one cannot do that.
    """
    count, ordered = len(first), space.of_kind("real", "integer")
    children = []
    for parent, blend in zip(
        (first, second), simulated_binary_crossover(rng, space, first, second), strict=True
    ):
        a, b = (each.take(rng.permutation(count), axis=0) for each in (first, second))
        step = rng.uniform(0.3, 0.9, (count, 1)) * (a - b) * (rng.random(first.shape) < 0.9)
        stepping = rng.random((count, 1)) < _DIFFERENTIAL_SHARE
        children.append(np.where(stepping & ordered, parent + step, blend))
    return children[0], children[1]


def choose_one_gene(rng: Generator, shape: tuple[int, ...], chance: float) -> Flags:
    """Flag one random gene in each row with probability `chance`, and otherwise none."""
    genes = np.zeros(shape, dtype=bool)
    columns = rng.integers(shape[1], size=shape[0])
    genes[np.arange(shape[0]), columns] = rng.random(shape[0]) < chance
    return genes


def redraw_genes(rng: Generator, space: Space, rows: Floats, genes: Flags) -> Floats:
    """Draw the flagged genes again uniformly. A discrete gene always gets a different value."""
    columns = np.nonzero(genes)[1]
    lower, spread = space.lower[columns], (space.upper - space.lower)[columns]
    step = rng.random(len(columns)) * spread
    other = (rows[genes] - lower + 1 + np.floor(step)) % (spread + 1)
    mutants = rows.copy()
    mutants[genes] = lower + np.where(space.discrete[columns], other, step)
    return mutants


def polynomial_mutation(rng: Generator, space: Space, rows: Floats, genes: Flags) -> Floats:
    """Move each flagged gene by ±(1 - u^(1/(η+1))) times its range (Deb and Goyal 1996)."""
    if np.count_nonzero(unordered := genes & space.of_kind("binary", "choice")):
        mutants, genes = redraw_genes(rng, space, rows, unordered), genes ^ unordered
    else:
        mutants = rows.copy()
    (places,) = genes.ravel().nonzero()
    columns = places % len(space)
    lower, upper = space.lower[columns], space.upper[columns]
    u, upward = rng.random((2, len(columns)))
    size = (1 - u ** (1 / (_POLYNOMIAL_INDEX + 1))) * (upper - lower)
    size = np.where(space.discrete[columns], np.ceil(size), size)  # less than 1 would round back
    moved = rows.take(places) + np.where(upward < 0.5, size, -size)
    mutants.put(places, moved.clip(lower, upper))
    return mutants


CROSSOVERS: dict[str, Crossover] = {
    "mixed": mixed_crossover,
    "sbx": simulated_binary_crossover,
    "single-point": single_point_crossover,
    "uniform": uniform_crossover,
}
MUTATIONS: dict[str, Mutation] = {"polynomial": polynomial_mutation, "uniform": redraw_genes}
