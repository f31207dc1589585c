"""Constrained programs as people write them in dimod. Each function takes a size and a generator."""

from collections.abc import Callable
from itertools import combinations, pairwise

import dimod
import numpy as np
from numpy.random import Generator

from benchmarks import sources
from benchmarks.truth.disguises import terms_of


def _cqm(objective: dimod.QM, *constraints: dimod.sym.Comparison) -> dimod.CQM:
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return cqm


def _dot(values: np.ndarray, x: list) -> dimod.QM:
    return dimod.quicksum(float(value) * each for value, each in zip(values, x, strict=True))


def _form(matrix: np.ndarray, x: list) -> dimod.QM:
    return dimod.quicksum(float(matrix[i, j]) * x[i] * x[j] for i, j in np.argwhere(matrix))


def as_cqm(source: sources.Source) -> dimod.CQM:
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", len(source.cost))
    cqm.set_objective(enumerate(source.cost.tolist()))
    for terms, low, high in zip(terms_of(source.rows), source.lower, source.upper, strict=True):
        for sense, bound in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if np.isfinite(bound):
                cqm.add_constraint_from_iterable(terms, sense, bound)
    return cqm


def job_shop(size: int, rng: Generator) -> dimod.CQM:
    """So many jobs and machines, with a big M for each pair of operations, and no bounds on the times."""
    length, routes = rng.integers(1, 20, (size, size)), [rng.permutation(size) for _ in range(size)]
    start = [[dimod.Integer((job, machine)) for machine in range(size)] for job in range(size)]
    end, big = dimod.Integer("makespan"), int(length.sum())
    rows = [end - start[job][route[-1]] >= int(length[job, route[-1]]) for job, route in enumerate(routes)]
    for job, route in enumerate(routes):
        rows += [start[job][b] - start[job][a] >= int(length[job, a]) for a, b in pairwise(route)]
    for machine in range(size):
        for a, b in combinations(range(size), 2):
            first, apart = dimod.Binary((a, b, machine)), start[b][machine] - start[a][machine]
            rows += [apart + big * (1 - first) >= int(length[a, machine])]
            rows += [big * first - apart >= int(length[b, machine])]
    return _cqm(end, *rows)


def facilities(size: int, rng: Generator) -> dimod.CQM:
    """So many sites with capacities, and three times as many clients, whose demand may be split."""
    sites, clients, demand = rng.random((size, 2)), rng.random((3 * size, 2)), rng.integers(5, 35, 3 * size)
    cost = np.linalg.norm(clients[:, None] - sites, axis=2) * demand[:, None] * 10
    opened = list(dimod.Binaries(range(size)))
    share = [[dimod.Real((c, s), upper_bound=1) for s in range(size)] for c in range(3 * size)]
    rows = [dimod.quicksum(row) == 1 for row in share]
    rows += [_dot(demand, [row[s] for row in share]) - 200 * opened[s] <= 0 for s in range(size)]
    serving = dimod.quicksum(_dot(prices, row) for prices, row in zip(cost, share, strict=True))
    return _cqm(_dot(rng.uniform(300, 900, size), opened) + serving, *rows)


def quadratic_knapsack(size: int, rng: Generator) -> dimod.CQM:
    x, weights = list(dimod.Binaries(range(size))), rng.integers(1, 50, size)
    gains = np.triu(rng.integers(1, 100, (size, size)) * (rng.random((size, size)) < 0.25))
    return _cqm(-_form(gains, x), _dot(weights, x) <= int(weights.sum() // 3))


def dispersion(size: int, rng: Generator) -> dimod.CQM:
    """A quarter of the sites, with the least interference."""
    x = list(dimod.Binaries(range(size)))
    return _cqm(_form(np.triu(rng.random((size, size)), 1), x), dimod.quicksum(x) == size // 4)


def product_rows(size: int, rng: Generator) -> dimod.CQM:
    x = list(dimod.Binaries(range(size)))
    rows = [
        np.triu(rng.integers(1, 20, (size, size)) * (rng.random((size, size)) < 0.08), 1) for _ in range(3)
    ]
    return _cqm(-_dot(rng.integers(1, 100, size), x), *(_form(row, x) <= int(row.sum() // 5) for row in rows))


def convex_costs(size: int, rng: Generator) -> dimod.CQM:
    """Production with rising costs, for three demands."""
    x = [dimod.Integer(k, upper_bound=200) for k in range(size)]
    yields = rng.integers(1, 20, (3, size))
    cost = _form(np.diag(rng.integers(1, 9, size)), x) + _dot(rng.integers(1, 200, size), x)
    return _cqm(cost, *(_dot(row, x) >= int(60 * row.sum()) for row in yields))


def soft_tour(size: int, rng: Generator) -> dimod.CQM:
    """One of four ways to travel on each leg, with squared prices for going over the budgets."""
    length, climb = rng.integers(1, 100, size) / 10, rng.integers(0, 100, size) / 10
    ways = [[dimod.Binary((leg, way)) for way in range(4)] for leg in range(size)]
    x, speed, fare, effort = sum(ways, []), np.array([1, 3, 4, 7]), [0, 2, 3, 5], [1, 2, 0, 0]  # noqa: RUF017
    cqm = _cqm(
        -_dot(np.outer(length * climb, effort).ravel(), x), *(dimod.quicksum(leg) == 1 for leg in ways)
    )
    for values, budget, weight in (
        (np.outer(length, 1 / speed), 0.25, 30),
        (np.outer(length, fare), 2.2, 100),
    ):
        cqm.add_constraint(
            _dot(values.ravel(), x) <= budget * length.sum(), weight=weight, penalty="quadratic"
        )
    return cqm


def portfolio(size: int, rng: Generator, has_copies: bool = False) -> dimod.CQM:
    """Whole shares. With copies, each square is a product of two variables that are held equal."""
    price = rng.uniform(50, 900, size).round(2)
    returns = rng.normal(0.02, 0.08, (3 * size, size)) + rng.normal(0, 0.05, (3 * size, 1))
    x = [dimod.Integer(k, upper_bound=int(1e5 / price[k])) for k in range(size)]
    risk, spent = np.cov(returns.T) * np.outer(price, price), _dot(price, x)
    cqm = _cqm(_form(risk / 200, x) - _dot(returns.mean(axis=0) * price, x), spent <= 1e5, spent >= 99_700)
    if has_copies:
        cqm.substitute_self_loops()
    return cqm


def least_squares(size: int, rng: Generator) -> dimod.CQM:
    """Over integers without bounds."""
    x = [dimod.Integer(k, lower_bound=1 - 2**53) for k in range(size)]
    matrix = rng.normal(size=(2 * size, size))
    target = matrix @ rng.uniform(-30, 30, size) + rng.normal(size=2 * size)
    return _cqm(_form(matrix.T @ matrix, x) - _dot(2 * target @ matrix, x) + float(target @ target))


def small_integers(size: int, rng: Generator) -> dimod.CQM:
    """Not convex, over 0 to 5."""
    x, weights = [dimod.Integer(k, upper_bound=5) for k in range(size)], rng.integers(1, 20, size)
    matrix = np.triu(rng.integers(-9, 10, (size, size)) * (rng.random((size, size)) < 0.3))
    return _cqm(
        _form(matrix, x) + _dot(rng.integers(-20, 20, size), x), _dot(weights, x) == int(2 * weights.sum())
    )


def bilinear_rows(size: int, rng: Generator) -> dimod.CQM:
    """Rectangles of least priced sides, each with an area to cover, that share a width."""
    wide, high = ([dimod.Integer((side, k), upper_bound=300) for k in range(size)] for side in "wh")
    rows = [w * h >= int(area) for w, h, area in zip(wide, high, rng.integers(500, 9000, size), strict=True)]
    return _cqm(_dot(rng.integers(1, 30, 2 * size), wide + high), *rows, dimod.quicksum(wide) <= 45 * size)


def wide_knapsack(size: int, rng: Generator, dimensions: int = 1) -> sources.Source:
    weights = rng.integers(1, 10_000, (dimensions, size))
    return sources.Source.of(-rng.integers(1, 10_000, size), (weights, -np.inf, weights.sum(axis=1) // 2))


LINEAR: dict[str, tuple[Callable[[int, Generator], sources.Source], int]] = {
    "knapsack": (wide_knapsack, 3000),
    "knapsack, 2 rows": (lambda size, rng: wide_knapsack(size, rng, 2), 1000),
    "knapsack, 5 rows": (lambda size, rng: wide_knapsack(size, rng, 5), 200),
    "knapsack, 20 rows": (lambda size, rng: wide_knapsack(size, rng, 20), 60),
    "multiple knapsack": (sources.multiple_knapsack, 160),
    "bin packing": (sources.bin_packing, 800),
    "generalised assignment": (sources.generalised_assignment, 600),
    "set cover": (sources.set_cover, 4000),
    "set partition": (sources.set_partition, 240),
}
"""Each with a size that takes a host between a tenth of a second and some seconds."""

OTHERS: dict[str, tuple[Callable[[int, Generator], dimod.CQM], int]] = {
    "job shop": (job_shop, 7),
    "facilities": (facilities, 20),
    "quadratic knapsack": (quadratic_knapsack, 80),
    "dispersion": (dispersion, 28),
    "products in rows": (product_rows, 50),
    "convex costs": (convex_costs, 12),
    "tour with soft budgets": (soft_tour, 100),
    "portfolio": (portfolio, 10),
    "least squares": (least_squares, 10),
    "small integers": (small_integers, 22),
    "bilinear rows": (bilinear_rows, 12),
}
