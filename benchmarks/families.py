"""Six families of models in the class. Each knows its hidden rows, so an LP can find its optimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog


@dataclass(frozen=True)
class Planted:
    """Minimise the sum of weight * (rows @ x - target)**2, plus cost @ x, plus a constant."""

    rows: sp.csr_array
    weight: np.ndarray
    target: np.ndarray
    cost: np.ndarray
    constant: float = 0.0

    def energy(self, x: np.ndarray) -> float:
        miss = self.rows @ x - self.target
        return float(self.constant + self.cost @ x + (self.weight * miss) @ miss)

    def qubo(self) -> tuple[sp.csr_array, float]:
        """An upper triangular Q and an offset."""
        weighted = sp.csr_array(self.rows.T * self.weight)
        products = weighted @ self.rows
        own = self.cost + products.diagonal() - 2 * (weighted @ self.target)
        matrix = sp.csr_array(sp.diags_array(own) + 2 * sp.triu(products, k=1, format="csr"))
        matrix.sort_indices()
        return matrix, self.energy(np.zeros(len(self.cost)))

    def lp_optimum(self, time_limit: float = np.inf) -> float | None:
        """HiGHS on the hidden rows, with a unit step for each level of each parabola. None if out of time."""
        entries = self.rows.tocoo()
        by_row = np.argsort(entries.row, kind="stable")
        row = entries.row[by_row]
        lowest = -np.bincount(row, entries.data[by_row] < 0, self.rows.shape[0])
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        miss = lowest[row] + rank - self.target[row]
        steps = sp.coo_array((np.ones(len(row)), (row, np.arange(len(row)))), shape=(len(lowest), len(row)))
        answer = linprog(
            np.concatenate([self.cost, self.weight[row] * ((miss + 1) ** 2 - miss**2)]),
            A_eq=sp.hstack([self.rows, -steps]),
            b_eq=lowest,
            bounds=(0, 1),
            options={"time_limit": time_limit},
        )
        return self.energy(np.rint(answer.x[: len(self.cost)])) if answer.success else None

    def disguised(self, rng: np.random.Generator) -> "Planted":
        """Replaces about half the variables by their complements, and shuffles them all."""
        flipped = rng.random(len(self.cost)) < 0.5
        sign, order = np.where(flipped, -1.0, 1.0), rng.permutation(len(self.cost))
        rows = sp.csr_array(self.rows * sign)[:, order]
        target, constant = (
            self.target - self.rows @ flipped.astype(float),
            self.constant + self.cost[flipped].sum(),
        )
        return Planted(rows, self.weight, target, (self.cost * sign)[order], float(constant))

    def with_real_numbers(self, rng: np.random.Generator) -> "Planted":
        weight, cost = (part * rng.uniform(0.5, 1.5, len(part)) for part in (self.weight, self.cost))
        return Planted(self.rows, weight, self.target, cost, self.constant)


def integers(rng: np.random.Generator, least: int, most: int, size: int) -> np.ndarray:
    return rng.integers(least, most, size, endpoint=True).astype(float)


def matrix_of(
    row: np.ndarray, column: np.ndarray, value: np.ndarray | float, shape: tuple[int, int]
) -> sp.csr_array:
    return sp.csr_array((np.broadcast_to(value, len(row)).astype(float), (row, column)), shape=shape)


def assignment(size: int, rng: np.random.Generator) -> Planted:
    """As many workers as jobs, with a one-hot penalty for each of both."""
    side = round(size**0.5)
    identity, ones = sp.eye_array(side), np.ones((1, side))
    rows = sp.csr_array(
        sp.vstack([sp.kron(identity, ones, format="csr"), sp.kron(ones, identity, format="csr")])
    )
    return Planted(rows, np.full(2 * side, 1000.0), np.ones(2 * side), integers(rng, 1, 999, side**2))


def routing(size: int, rng: np.random.Generator) -> Planted:
    """Routes over a grid of two-way streets, with flow conservation as a penalty at each crossing."""
    side = max(3, round((size / 4) ** 0.5))
    step = sp.eye_array(side - 1, side, k=1) - sp.eye_array(side - 1, side)
    streets = sp.vstack(
        [sp.kron(sp.eye_array(side), step, format="csr"), sp.kron(step, sp.eye_array(side), format="csr")]
    )
    rows = sp.csr_array(sp.vstack([streets, -streets]).T)
    routes, demand = max(1, side // 4), np.zeros(side**2)
    demand[rng.choice(side**2, 2 * routes, replace=False)] = np.repeat([1, -1], routes)
    return Planted(rows, np.full(side**2, 100.0 * side), demand, integers(rng, 1, 99, rows.shape[1]))


def shifts(size: int, rng: np.random.Generator) -> Planted:
    """Shifts of 2 to 9 consecutive slots, chosen to follow a demand curve in least squares."""
    slots = max(12, size // 8)
    length = rng.integers(2, 9, size, endpoint=True)
    first = rng.integers(0, slots - length, endpoint=True)
    shift, hour = np.nonzero(np.arange(9) < length[:, None])
    rows = matrix_of(first[shift] + hour, shift, 1, (slots, size))
    demand = np.rint(rng.uniform(0.2, 0.6, slots) * rows.sum(axis=1))
    return Planted(rows, integers(rng, 5, 30, slots), demand, integers(rng, 1, 60, size))


def paths_in(parent: np.ndarray, tail: np.ndarray, head: np.ndarray) -> sp.csr_array:
    """The network matrix of some paths. Row v - 1 is the edge from node v to its lower-numbered parent."""
    ends, column = np.array([tail, head]), np.arange(len(tail))
    found = [(column[:0], column[:0], column[:0])]
    while (apart := ends[0] != ends[1]).any():
        ends, column = ends[:, apart], column[apart]
        side, node = ends.argmax(axis=0), ends.max(axis=0)
        found.append((node - 1, column, 2 * side - 1))
        ends[side, np.arange(len(column))] = parent[node]
    return matrix_of(*map(np.concatenate, zip(*found, strict=True)), (len(parent) - 1, len(tail)))


def _random_paths(size: int, rng: np.random.Generator, lookback: int) -> Planted:
    nodes = max(3, size // 2)
    later = np.arange(1, nodes)
    parent = np.r_[0, rng.integers(np.maximum(0, later - lookback), later)]
    rows = paths_in(parent, *rng.integers(0, nodes, (2, size)))
    return Planted(
        rows, integers(rng, 1, 20, nodes - 1), integers(rng, -2, 2, nodes - 1), integers(rng, -60, 60, size)
    )


def laminar(size: int, rng: np.random.Generator) -> Planted:
    """Random paths in a bushy random tree. About half of all pairs are coupled."""
    return _random_paths(size, rng, lookback=size)


def deep(size: int, rng: np.random.Generator) -> Planted:
    """Random paths in a tree whose depth is proportional to its size."""
    return _random_paths(size, rng, lookback=3)


def on_graph(
    first: np.ndarray, second: np.ndarray, sign: np.ndarray, size: int, rng: np.random.Generator
) -> Planted:
    """A square of two variables for each edge."""
    edges = len(first)
    rows = matrix_of(
        np.tile(np.arange(edges), 2), np.r_[first, second], np.r_[np.ones(edges), sign], (edges, size)
    )
    return Planted(
        rows, integers(rng, 1, 20, edges), integers(rng, 0, 1, edges), integers(rng, -15, 15, size)
    )


def forest(size: int, rng: np.random.Generator) -> Planted:
    """Couplings of either sign along a random tree."""
    child = np.arange(1, size)
    return on_graph(child, rng.integers(0, child), rng.choice([-1, 1], size - 1), size, rng)


FAMILIES: dict[str, Callable[[int, np.random.Generator], Planted]] = {
    family.__name__: family for family in (assignment, routing, shifts, laminar, deep, forest)
}
SIZES = {
    "assignment": 40_000,
    "routing": 100_000,
    "shifts": 20_000,
    "laminar": 4_000,
    "deep": 1_000,
    "forest": 200_000,
}


def instance(name: str, size: int, seed: int = 0) -> Planted:
    rng = np.random.default_rng(seed)
    return FAMILIES[name](size, rng).disguised(rng)


def with_strays(
    matrix: sp.csr_array, among: np.ndarray, count: int, rng: np.random.Generator, weight: float = 500.0
) -> sp.csr_array:
    """Shuffled, with couplings that each punish two of some variables: disjoint pairs, while they last."""
    ends = np.concatenate(
        [
            rng.permutation(among)[: len(among) // 2 * 2]
            for _ in range(1 + 2 * count // max(len(among) - 1, 1))
        ]
    )
    order = rng.permutation(matrix.shape[0])
    added = matrix + matrix_of(ends[0 : 2 * count : 2], ends[1 : 2 * count : 2], weight, matrix.shape)
    shuffled = sp.csr_array(added[order][:, order])
    return sp.csr_array(sp.triu(shuffled) + sp.tril(shuffled, -1).T).sorted_indices()
