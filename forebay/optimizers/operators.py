"""Crossover and mutation for mixed variables. Results may need snapping to the space."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Flags, Floats
from forebay.framework.space import Space

Crossover = Callable[[Generator, Space, Floats, Floats], tuple[Floats, Floats]]
Mutation = Callable[[Generator, Space, Floats], Floats]

# Distribution indices: the smaller, the further a child strays from its parents.
_SBX_INDEX = 2.0
_POLYNOMIAL_INDEX = 20.0
_DIFFERENTIAL_SHARE = 0.3  # of children; the rest keep the population varied


def _swapped(genes: Flags, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    return np.where(genes, second, first), np.where(genes, first, second)


def uniform_crossover(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    return _swapped(rng.random(first.shape) < 0.5, first, second)


def single_point(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    cuts = rng.integers(1, max(2, len(space)), size=(len(first), 1))
    return _swapped(np.arange(len(space)) >= cuts, first, second)


def simulated_binary(
    rng: Generator, space: Space, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """Deb and Agrawal (1995), on half the ordered genes; then all are shuffled between the two.

    children = mean ± β (first - second) / 2, β = (2u)^(1/(η+1)) or (2 - 2u)^(-1/(η+1))
    """
    u = rng.random(first.shape)
    beta = np.where(u < 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (_SBX_INDEX + 1))
    blended = (rng.random(first.shape) < 0.5) & space.of_kind("real", "integer")
    shift = np.where(blended, (beta - 1) * (first - second) / 2, 0.0)
    return uniform_crossover(rng, space, first + shift, second - shift)


def mixed(rng: Generator, space: Space, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Simulated binary, except that some children take a differential step (Storn and Price 1997).

    child = parent + F (a - b), for two other parents a and b. That moves genes together, as a
    rule curve and its rationing share must, where crossing them one by one cannot.
    """
    count, ordered = len(first), space.of_kind("real", "integer")
    children = []
    for parent, crossed in zip(
        (first, second), simulated_binary(rng, space, first, second), strict=True
    ):
        difference = first[rng.permutation(count)] - second[rng.permutation(count)]
        step = rng.uniform(0.3, 0.9, (count, 1)) * difference * (rng.random(first.shape) < 0.9)
        stepping = rng.random((count, 1)) < _DIFFERENTIAL_SHARE
        children.append(np.where(stepping & ordered, parent + step, crossed))
    return children[0], children[1]


def uniform_mutation(rng: Generator, space: Space, genes: Floats) -> Floats:
    """Every gene drawn afresh; a discrete one always differs from what it was."""
    count = np.where(space.discrete, space.upper - space.lower + 1, 1)
    step = 1 + np.floor(rng.random(genes.shape) * (count - 1))
    other = space.lower + (genes - space.lower + step) % count
    return np.where(space.discrete, other, space.sample(rng, len(genes)))


def polynomial(rng: Generator, space: Space, genes: Floats) -> Floats:
    """Deb and Goyal (1996) on every gene: a step of ±(1 - u^(1/(η+1))) times its range."""
    size = (1 - rng.random(genes.shape) ** (1 / (_POLYNOMIAL_INDEX + 1))) * (
        space.upper - space.lower
    )
    size = np.where(space.discrete, np.ceil(size), size)  # less than 1 would round back
    moved = genes + np.where(rng.random(genes.shape) < 0.5, size, -size)
    unordered = space.of_kind("binary", "choice")
    return (
        np.where(unordered, uniform_mutation(rng, space, genes), moved)
        if unordered.any()
        else moved
    )


CROSSOVERS: dict[str, Crossover] = {
    "mixed": mixed,
    "sbx": simulated_binary,
    "single-point": single_point,
    "uniform": uniform_crossover,
}
MUTATIONS: dict[str, Mutation] = {"polynomial": polynomial, "uniform": uniform_mutation}
