"""Quadratic costs on rows that count: assignments, tours, selections and independent sets."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from benchmarks import quadratic
from benchmarks.quadratic import Quadratic


def lines(groups: int, resources: int) -> np.ndarray:
    """The rows of an assignment whose cells are numbered group by group. The groups' come first."""
    return np.r_[np.eye(groups).repeat(resources, axis=1), np.tile(np.eye(resources), groups)]


def assignment(flows: np.ndarray, distances: np.ndarray) -> Quadratic:
    """Each facility gets a site of its own, and each pair pays its flow times its distance."""
    costs = np.kron(flows, distances)
    return Quadratic.of(np.triu(costs + costs.T, 1), *((row, 1, 1) for row in lines(*flows.shape)))


def random_layout(size: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Flows and distances, both symmetric and from 0 to 99, as in Taillard's instances."""
    flows, distances = (np.triu(rng.integers(0, 100, (size, size)), 1) for _ in range(2))
    return flows + flows.T, distances + distances.T


def grid_layout(size: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Sites on a grid with walking distances, and a flow for two pairs in three, as in Nugent's."""
    sites = np.array(np.divmod(np.arange(size), round(size**0.5))).T
    flows = np.triu(rng.choice([0, 0, 0, 1, 2, 2, 5, 5, 10], (size, size)), 1)
    return flows + flows.T, np.abs(sites[:, None] - sites).sum(axis=2)


def gilmore_lawler(flows: np.ndarray, distances: np.ndarray) -> float:
    """A facility's flows cost least with the largest on the shortest distance."""
    apart = ~np.eye(len(flows), dtype=bool)
    flows, distances = (np.sort(each[apart].reshape(len(each), -1)) for each in (flows, distances))
    least = flows[:, ::-1] @ distances.T
    return float(least[linear_sum_assignment(least)].sum())


def plane(size: int, rng: Generator) -> np.ndarray:
    """The distances between random points of a square of side 1,000."""
    points = 1000 * (rng.random(size) + 1j * rng.random(size))
    return np.abs(points[:, None] - points)


def tour(
    distances: np.ndarray, weight: float, is_closed: bool = True, has_home: bool = False
) -> sp.csr_array:
    """A QUBO with a variable for each city and position, without its constant.

    With a home, city 0 is at position 0 and has no variables.
    """
    size = len(distances) - has_home
    steps = sp.eye_array(size, k=1) + (is_closed and not has_home) * sp.eye_array(size, k=1 - size)
    away, others = distances[has_home:, has_home:] * (1 - np.eye(size)), np.triu(np.ones((size, size)), 1)
    own = np.full((size, size), -2.0 * weight)
    if has_home:
        own[:, 0] += distances[0, 1:]
        own[:, -1] += is_closed * distances[1:, 0]
    penalties = sp.kron(sp.eye_array(size), others) + sp.kron(others, sp.eye_array(size))
    return sp.csr_array(sp.kron(away, steps) + 2 * weight * penalties + sp.diags_array(own.ravel()))


def dispersion(size: int, count: int, rng: Generator) -> Quadratic:
    """So many points of a plane, as far from each other as can be."""
    return Quadratic.of(-np.triu(np.rint(plane(size, rng))), (np.ones(size), count, count))


def independent_set(size: int, density: float, rng: Generator, heaviest: int = 1) -> np.ndarray:
    """A QUBO, in a random graph with weights from 1 up."""
    return 2 * heaviest * quadratic.graph(size, density, rng) - np.diag(rng.integers(1, heaviest + 1, size))


def penalised(model: Quadratic, weights: np.ndarray | float) -> np.ndarray:
    """A QUBO, without its constant. A row has one target, or allows 0 and 1."""
    weighted = model.rows.T * weights
    squares = weighted @ model.rows - np.diag(weighted @ (model.least + model.most))
    return model.matrix + np.triu(squares) + np.triu(squares, 1)


def disguised(matrix: np.ndarray | sp.sparray, rng: Generator) -> sp.csr_array:
    """Shuffled, with half the variables complemented, and without the constant that this makes."""
    matrix, order = sp.csr_array(matrix), rng.permutation(matrix.shape[0])
    own, is_flipped = matrix.diagonal(), rng.integers(0, 2, len(order))
    pairs, signs = matrix - sp.diags_array(own), sp.diags_array(1.0 - 2 * is_flipped)
    own = signs @ (own + pairs @ is_flipped + is_flipped @ pairs)
    return sp.csr_array(signs @ pairs @ signs + sp.diags_array(own))[order][:, order]
