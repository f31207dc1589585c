"""Truly quadratic models, of the kinds that the literature on exact max-cut measures."""

from typing import NamedTuple

import dimod
import numpy as np
from numpy.random import Generator


class Quadratic(NamedTuple):
    """Minimise x'Qx over 0/1 points, with least <= rows x <= most."""

    matrix: np.ndarray  # upper triangular
    rows: np.ndarray
    least: np.ndarray
    most: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray, *rows: tuple[np.ndarray, float, float]) -> "Quadratic":
        sides = (np.array([row[side] for row in rows], float) for side in (1, 2))
        return cls(matrix * 1.0, np.reshape([row[0] for row in rows], (-1, len(matrix))) * 1.0, *sides)

    def cqm(self) -> dimod.CQM:
        cqm = dimod.CQM.from_bqm(dimod.BQM(self.matrix, "BINARY"))
        for row, least, most in zip(self.rows, self.least, self.most, strict=True):
            terms = [(int(column), row[column]) for column in np.flatnonzero(row)]
            for sense, side in [("==", most)] if least == most else [(">=", least), ("<=", most)]:
                if np.isfinite(side):
                    cqm.add_constraint(terms, sense, side)
        return cqm


def graph(size: int, density: float, rng: Generator) -> np.ndarray:
    return np.triu(rng.random((size, size)) < density, 1) * 1.0


def cut(weights: np.ndarray) -> np.ndarray:
    """The QUBO whose value is the weight of the edges between the two sides."""
    return np.diag((weights + weights.T).sum(axis=1)) - 2 * weights


def max_cut(size: int, rng: Generator) -> Quadratic:
    """Half of all edges, each of weight 1."""
    return Quadratic.of(-cut(graph(size, 0.5, rng)))


def qubo(size: int, rng: Generator) -> Quadratic:
    """Every coefficient is whole, and from -100 to 100."""
    return Quadratic.of(np.triu(rng.integers(-100, 101, (size, size))))


def bisection(size: int, rng: Generator) -> Quadratic:
    """The least cut between two halves, in a graph with ten neighbours on average."""
    return Quadratic.of(cut(graph(size, min(10 / size, 0.5), rng)), (np.ones(size), size // 2, size // 2))


def k_cluster(size: int, rng: Generator) -> Quadratic:
    """The densest quarter of a graph with half of all edges."""
    return Quadratic.of(-graph(size, 0.5, rng), (np.ones(size), size // 4, size // 4))


def knapsack(size: int, rng: Generator) -> Quadratic:
    """Half of the pairs have a profit, and there is room for a third of the weight."""
    profits = (graph(size, 0.5, rng) + np.eye(size)) * rng.integers(1, 101, (size, size))
    weights = rng.integers(1, 51, size)
    return Quadratic.of(-profits, (weights, -np.inf, weights.sum() // 3))


def three_colours(size: int, rng: Generator) -> Quadratic:
    """Each node takes one of three colours, and pays for each neighbour of its own colour."""
    nodes = size // 3
    weights = graph(nodes, 1, rng) * rng.integers(1, 20, (nodes, nodes))
    return Quadratic.of(
        np.kron(weights, np.eye(3)), *((row, 1, 1) for row in np.kron(np.eye(nodes), np.ones(3)))
    )


KINDS = {
    "max-cut": max_cut,
    "QUBO": qubo,
    "bisection": bisection,
    "k-cluster": k_cluster,
    "knapsack": knapsack,
    "three colours": three_colours,
}
