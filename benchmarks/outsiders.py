"""Models that are not in the class."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from benchmarks.families import Planted, assignment, integers, matrix_of


def _one_hot_cube(side: int, groups: list[np.ndarray], rng: np.random.Generator) -> Planted:
    cells = np.arange(side**3)
    rows = sp.csr_array(
        sp.vstack([matrix_of(group, cells, 1, (group.max() + 1, side**3)) for group in groups])
    )
    return Planted(
        rows, np.full(rows.shape[0], 1000.0), np.ones(rows.shape[0]), integers(rng, 1, 99, side**3)
    )


def axial_assignment(side: int, rng: np.random.Generator) -> Planted:
    """One cell in each plane of a cube."""
    return _one_hot_cube(side, list(np.indices((side,) * 3).reshape(3, -1)), rng)


def latin_square(side: int, rng: np.random.Generator) -> Planted:
    """One cell in each line of a cube."""
    i, j, k = np.indices((side,) * 3).reshape(3, -1)
    return _one_hot_cube(side, [i * side + j, i * side + k, j * side + k], rng)


def assignment_with_strays(side: int, rng: np.random.Generator) -> Planted:
    """As many small couplings between random pairs as there are workers."""
    plain = assignment(side**2, rng)
    ends = rng.choice(side**2, 2 * side, replace=False)
    strays = matrix_of(
        np.tile(np.arange(side), 2), ends, np.r_[np.ones(side), rng.choice([-1, 1], side)], (side, side**2)
    )
    rows, weight = (
        sp.csr_array(sp.vstack([plain.rows, strays])),
        np.r_[plain.weight, integers(rng, 1, 50, side)],
    )
    return replace(plain, rows=rows, weight=weight, target=np.r_[plain.target, np.zeros(side)])


def random_qubo(size: int, degree: float, rng: np.random.Generator) -> sp.csr_array:
    """Whole couplings and linear terms from -100 to 100."""
    pattern = sp.triu(sp.random_array((size, size), density=min(1, degree / size), rng=rng), 1, format="csr")
    pattern.data = integers(rng, 1, 100, pattern.nnz) * rng.choice([-1, 1], pattern.nnz)
    return sp.csr_array(pattern + sp.diags_array(integers(rng, -100, 100, size)))


def max_cut(adjacency: sp.sparray) -> sp.csr_array:
    """The QUBO whose minimum is minus the largest cut. Each edge is given once."""
    return sp.csr_array(2 * adjacency - sp.diags_array((adjacency + adjacency.T).sum(axis=1).astype(float)))


def torus(side: int, rng: np.random.Generator) -> sp.csr_array:
    """A grid with its ends joined, and weights of +1 and -1."""
    node = np.arange(side**2).reshape(side, side)
    neighbours = np.r_[np.roll(node, 1, 0).ravel(), np.roll(node, 1, 1).ravel()]
    return matrix_of(
        np.tile(node.ravel(), 2), neighbours, rng.choice([-1, 1], 2 * side**2), (side**2, side**2)
    )


def quadratic_assignment(
    flows: np.ndarray, distances: np.ndarray, rng: np.random.Generator
) -> tuple[sp.csr_array, float]:
    """A shuffled QUBO and its offset. The penalty is more than any one facility can cost."""
    size = len(flows)
    weight = 2 * flows.sum(axis=1).max() * distances.max()
    ones, each = np.ones((size, size)), np.eye(size)
    penalties = np.kron(ones, each) + np.kron(each, ones) - 4 * np.eye(size**2)
    order = rng.permutation(size**2)
    matrix = (np.kron(flows, distances) + weight * penalties)[np.ix_(order, order)]
    return sp.csr_array(matrix), float(2 * size * weight)
