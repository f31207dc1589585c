"""Constrained programs that nothing proves in seconds: our best point against CP-SAT's and SCIP's.

All data are integers, so that CP-SAT takes them as they are.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations, permutations, product

import dimod
import numpy as np
from numpy.random import Generator

from benchmarks.leaving_out import without
from benchmarks.measure import table
from benchmarks.programs import job_shop
from qpb_m2 import Model, solve
from qpb_m2.integrations.dimod import from_dimod

SEEDS, TIME_LIMIT, THREADS = 3, 5.0, 2

OUR_SEARCH = "early search", "search", "parallel search", "longer search", "descent"


def _one_hots(cqm: dimod.CQM, name: str, count: int, values: int) -> list[list[tuple]]:
    labels = [[(name, k, value) for value in range(values)] for k in range(count)]
    for row in labels:
        cqm.add_variables("BINARY", row)
        cqm.add_constraint([(label, 1) for label in row], "==", 1)
    return labels


def colouring(size: int, rng: Generator) -> dimod.CQM:
    """The fewest colours for a graph with a fifth of all edges."""
    cqm, colours = dimod.CQM(), 4 + size // 8
    has = _one_hots(cqm, "colour", size, colours)
    cqm.add_variables("BINARY", range(colours))
    cqm.set_objective((colour, 1) for colour in range(colours))
    for (u, v), colour in product(np.argwhere(np.triu(rng.random((size, size)) < 0.2, 1)), range(colours)):
        cqm.add_constraint([(has[u][colour], 1), (has[v][colour], 1), (colour, -1)], "<=", 0)
    return cqm


def packing_of(sides: np.ndarray, room: tuple[int, ...], vartype: str = "INTEGER") -> dimod.CQM:
    """The least height of boxes that may be turned. Each pair lies apart along some axis."""
    cqm, axes = dimod.CQM(), range(len(room))
    turns, pairs = list(permutations(axes)), list(combinations(range(len(sides)), 2))
    turned, apart = (
        _one_hots(cqm, "turn", len(sides), len(turns)),
        _one_hots(cqm, "apart", len(pairs), 2 * len(room)),
    )
    cqm.add_variable(vartype, "height", upper_bound=room[-1])
    cqm.set_objective([("height", 1)])

    def end(box: int, axis: int) -> list[tuple]:
        return [
            ((box, axis), 1),
            *zip(turned[box], (int(sides[box, turn[axis]]) for turn in turns), strict=True),
        ]

    for box, axis in product(range(len(sides)), axes):
        cqm.add_variable(vartype, (box, axis), upper_bound=room[axis])
        is_up = axis == axes[-1]
        cqm.add_constraint(end(box, axis) + [("height", -1)] * is_up, "<=", 0 if is_up else room[axis])
    for pair, options in zip(pairs, apart, strict=True):
        for option, ((first, second), axis) in zip(options, product(permutations(pair), axes), strict=True):
            cqm.add_constraint(
                [*end(first, axis), ((second, axis), -1), (option, room[axis])], "<=", room[axis]
            )
    return cqm


def packing(size: int, rng: Generator) -> dimod.CQM:
    return packing_of(rng.integers(3, 16, (size, 3)), (30, 30, 15 + 2 * size))


def load_balance(size: int, rng: Generator) -> dimod.CQM:
    """The least largest load, for jobs whose times differ by machine, on machines with 10% spare memory."""
    cqm, machines = dimod.CQM(), max(size // 12, 2)
    times = np.rint(rng.integers(20, 200, (size, 1)) * rng.uniform(0.8, 1.2, (size, machines)))
    on, memory = _one_hots(cqm, "on", size, machines), rng.integers(1, 80, size)
    cqm.add_variable("INTEGER", "load", upper_bound=times.sum())
    cqm.set_objective([("load", 1)])
    for jobs, own_times in zip(zip(*on, strict=True), times.T.tolist(), strict=True):
        cqm.add_constraint([*zip(jobs, own_times, strict=True), ("load", -1)], "<=", 0)
        cqm.add_constraint(zip(jobs, memory.tolist(), strict=True), "<=", int(1.1 * memory.sum() / machines))
    return cqm


def hubs(size: int, rng: Generator) -> dimod.CQM:
    """Each city flies through one of three hubs, between which a mile costs half as much."""
    cqm, places, demand = dimod.CQM(), 50 * rng.random((size, 2)), rng.integers(1, 20, (size, size))
    miles, uses = (
        np.rint(np.linalg.norm(places[:, None] - places, axis=2)),
        _one_hots(cqm, "uses", size, size),
    )
    cities, demand = range(size), np.triu(demand, 1)
    total = (demand + demand.T).sum(axis=1)
    terms = [(uses[city][hub], 2.0 * total[city] * miles[city, hub]) for city, hub in product(cities, cities)]
    routes = product(combinations(cities, 2), permutations(cities, 2))
    cqm.set_objective(
        terms + [(uses[a][g], uses[b][h], demand[a, b] * miles[g, h]) for (a, b), (g, h) in routes]
    )
    cqm.add_constraint([(uses[hub][hub], 1) for hub in cities], "==", min(3, size))
    for city, hub in permutations(cities, 2):
        cqm.add_constraint([(uses[city][hub], 1), (uses[city][hub], uses[hub][hub], -1)], "==", 0)
    return cqm


KINDS: dict[str, tuple[Callable[[int, Generator], dimod.CQM], tuple[int, ...]]] = {
    "job shop": (job_shop, (10, 20)),
    "colouring": (colouring, (60, 150)),
    "packing": (packing, (15, 40)),
    "load balance": (load_balance, (60, 300)),
    "hubs": (hubs, (12, 25)),
}


def _value(model: Model, limit: float, seed: int, rival: str | None = None) -> float:
    """A rival is the only stage that looks for points, and has all the threads."""
    with without(*OUR_SEARCH if rival else ()):
        result = solve(
            model, host=rival or "auto", time_limit=limit, threads=THREADS, seed=seed, presolve=not rival
        )
    return np.inf if result.value is None else result.value


def _score(ours: np.ndarray, theirs: np.ndarray) -> str:
    outcomes = Counter(np.sign(np.nan_to_num(theirs) - np.nan_to_num(ours)).tolist())
    return f"{outcomes[1]}, {outcomes[0]}, {outcomes[-1]}"


def run(shrink: int) -> None:
    def rows() -> Iterator[list]:
        everything, rivals = [], (None, "cpsat", "scip")
        for rival in rivals:  # so that its worker has started
            _value(from_dimod(job_shop(3, np.random.default_rng(0))), TIME_LIMIT, 0, rival)
        for name, (make, sizes) in KINDS.items():
            for size in sizes if shrink == 1 else [5]:
                models = [from_dimod(make(size, np.random.default_rng(seed))) for seed in range(SEEDS)]
                values = [
                    [_value(model, TIME_LIMIT / shrink, seed, rival) for rival in rivals]
                    for seed, model in enumerate(models)
                ]
                ours, *theirs = np.transpose(values)
                medians = [round(each) if each < np.inf else "no point" for each in np.median(values, axis=0)]
                yield [
                    f"{name}, {size}",
                    len(models[0].variables),
                    *medians,
                    *(_score(ours, each) for each in theirs),
                ]
                everything += values
        ours, *theirs = np.transpose(everything)
        yield ["all", *[None] * 4, *(_score(ours, each) for each in theirs)]

    header = ["model", "variables", "qpb_m2", "CP-SAT", "SCIP", "against CP-SAT", "against SCIP"]
    table("Median values; and wins, ties and losses", header, rows())
