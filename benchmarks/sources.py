"""Constrained models, and the penalty QUBOs that a converter makes of them."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.families import Planted, integers, matrix_of

MULTIPLIER = 10
"""dimod's default penalty is this many times the largest cost."""


@dataclass(frozen=True)
class Source:
    """Minimise cost . x over {0, 1}, with lower <= rows x <= upper."""

    cost: np.ndarray
    rows: sp.csr_array
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, cost: np.ndarray, *blocks: tuple) -> "Source":
        """Each block is a matrix and its two bounds."""
        sides = ([np.broadcast_to(block[k], block[0].shape[0]) for block in blocks] for k in (1, 2))
        rows = sp.csr_array(sp.vstack([sp.csr_array(block[0]) for block in blocks]), dtype=float)
        return cls(np.ravel(cost), rows, *(np.concatenate(side).astype(float) for side in sides))

    def penalised(self, multiplier: float = MULTIPLIER) -> Planted:
        """A square for each row, with a binary slack for an inequality: 1, 2, 4, ... and the remainder."""
        least = np.maximum(self.lower, self.rows.minimum(0).sum(axis=1))
        most = np.minimum(self.upper, self.rows.maximum(0).sum(axis=1))
        owners, bits = [], []
        for row, room in enumerate((most - least).astype(int).tolist()):
            powers = [2**k for k in range(room.bit_length() - 1)]
            code = [*powers, room - sum(powers)] if room else []
            owners, bits = owners + [row] * len(code), bits + code
        slack = matrix_of(np.array(owners, int), np.arange(len(bits)), np.array(bits), (len(most), len(bits)))
        weight = np.full(len(most), multiplier * max(np.abs(self.cost).max(), 1))
        return Planted(
            sp.hstack([self.rows, slack], format="csr"), weight, most, np.pad(self.cost, (0, len(bits)))
        )

    def with_one_hot_slacks(self, weight: float, of_one_hots: float) -> Planted:
        """Each inequality gets a column for each value of its slack, and a second square that takes one."""
        unequal, room = np.flatnonzero(self.lower < self.upper), int(self.upper.max()) + 1
        slacks = sp.kron(sp.eye_array(len(self.upper), format="csr")[:, unequal], [np.arange(room)])
        one_hots = sp.kron(sp.eye_array(len(unequal)), np.ones((1, room)))
        rows = sp.block_array([[self.rows, slacks], [None, one_hots]], format="csr")
        rows.eliminate_zeros()
        weights = np.repeat([float(weight), of_one_hots], [len(self.upper), len(unequal)])
        return Planted(
            rows, weights, np.r_[self.upper, np.ones(len(unequal))], np.pad(self.cost, (0, slacks.shape[1]))
        )


def _each_once(groups: int, options: int) -> sp.csr_array:
    return sp.kron(sp.eye_array(groups), np.ones((1, options)), format="csr")


def _loads(sizes: np.ndarray) -> sp.csr_array:
    """A row for each column of the table, over its cells in order."""
    groups, options = sizes.shape
    return matrix_of(
        np.tile(np.arange(options), groups), np.arange(sizes.size), sizes.ravel(), (options, sizes.size)
    )


def knapsack(size: int, rng: Generator, dimensions: int = 1) -> Source:
    weights = integers(rng, 1, 60, dimensions * size).reshape(dimensions, size)
    return Source.of(-integers(rng, 1, 60, size), (weights, -np.inf, weights.sum(axis=1) // 2))


def multiple_knapsack(size: int, rng: Generator, bins: int = 4) -> Source:
    items = size // bins
    weights, values = integers(rng, 10, 50, items), integers(rng, 10, 50, items)
    capacities = np.floor(weights.sum() / bins * rng.uniform(0.3, 0.7, bins))
    loads = _loads(weights[:, None].repeat(bins, axis=1))
    return Source.of(
        -values.repeat(bins), (_each_once(items, bins), -np.inf, 1), (loads, -np.inf, capacities)
    )


def bin_packing(size: int, rng: Generator) -> Source:
    """Twice as many bins are on offer as the items need."""
    items = int(np.sqrt(3 * size))
    weights, capacity = integers(rng, 10, 30, items), 120
    bins = max(2, items // 3)
    once = sp.hstack([_each_once(items, bins), sp.csr_array((items, bins))])
    loads = sp.hstack([_loads(weights[:, None].repeat(bins, axis=1)), -capacity * sp.eye_array(bins)])
    return Source.of(np.r_[np.zeros(items * bins), np.ones(bins)], (once, 1, 1), (loads, -np.inf, 0))


def generalised_assignment(size: int, rng: Generator, agents: int = 5) -> Source:
    jobs = size // agents
    needs = integers(rng, 5, 25, jobs * agents).reshape(jobs, agents)
    capacities = np.floor(0.9 * needs.sum(axis=0) / agents)
    return Source.of(
        integers(rng, 10, 50, jobs * agents),
        (_each_once(jobs, agents), 1, 1),
        (_loads(needs), -np.inf, capacities),
    )


def quotas(size: int, rng: Generator) -> Source:
    """An assignment whose agents take up to six jobs, and five on average: a network."""
    agents = round((size / 5) ** 0.5)
    jobs = 5 * agents
    loads = _loads(np.ones((jobs, agents)))
    return Source.of(
        integers(rng, 10, 50, jobs * agents), (_each_once(jobs, agents), 1, 1), (loads, -np.inf, 6)
    )


def set_cover(size: int, rng: Generator) -> Source:
    """Each element is in about 12 sets, and its slack has 4 bits, so half of the size is sets."""
    sets, elements = size // 2, size // 8
    covers = rng.random((elements, sets)) < min(0.3, 12 / sets)
    covers[np.arange(elements), rng.integers(0, sets, elements)] = True
    return Source.of(integers(rng, 1, 100, sets), (covers * 1.0, 1, np.inf))


def set_partition(size: int, rng: Generator) -> Source:
    """Rows of ones that overlap in a tenth of their pairs, and have no slack to give them away."""
    elements = size // 3
    covers = rng.random((elements, size)) < min(0.3, 14 / size)
    covers[:, : elements // 3] = np.arange(elements)[:, None] % (elements // 3) == np.arange(elements // 3)
    return Source.of(integers(rng, 1, 20, size), (covers * 1.0, 1, 1))


SOURCES = {
    "knapsack": knapsack,
    "multiple knapsack": multiple_knapsack,
    "bin packing": bin_packing,
    "generalised assignment": generalised_assignment,
    "set cover": set_cover,
}
