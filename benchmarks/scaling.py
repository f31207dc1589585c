"""How time grows with the number of couplings, and whether any shape is a cliff."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.families import FAMILIES, Planted, instance, on_graph
from benchmarks.measure import by_flow, seconds, table, timed

LARGEST = {
    "assignment": 135_000,
    "routing": 10**6,
    "shifts": 10**6,
    "laminar": 13_500,
    "deep": 12_000,
    "forest": 10**6,
}
"""A million variables, or about 50 million couplings."""

POWER = {"assignment": 1.5, "laminar": 2, "deep": 2}
"""The couplings grow as this power of the variables, and as the first in the other families."""

PLOT = Path(__file__).parent / "out" / "scaling.png"


def growth(shrink: int) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()

    def rows() -> Iterator[list]:
        for name in FAMILIES:
            points = []
            for step in (2, 1, 0):
                matrix, _ = instance(
                    name, round(LARGEST[name] / shrink / 10 ** (step / POWER.get(name, 1)))
                ).qubo()
                points.append((matrix.nnz, timed(partial(by_flow, matrix), runs=5 + 4 * step, budget=25)[0]))
            axes.loglog(*zip(*points, strict=True), "o-", label=name)
            factors = [10 * (slow / fast) / (many / few) for (few, fast), (many, slow) in pairwise(points)]
            yield [name, matrix.shape[0], matrix.nnz, *(seconds(time) for _, time in points), *factors]

    header = [
        "family",
        "variables",
        "entries",
        "at 1/100",
        "at 1/10",
        "at full size",
        "first tenfold",
        "second tenfold",
    ]
    table("Growth for ten times the couplings", header, rows())
    axes.set(xlabel="entries of Q", ylabel="seconds for from_qubo and solve")
    axes.grid(alpha=0.3)
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)


def _shapes(shrink: int, rng: np.random.Generator) -> Iterator[tuple[str, Planted, Planted]]:
    """Each hard shape, with an ordinary model of about its size."""
    size = 10**6 // shrink
    later, ordinary = np.arange(1, size), instance("forest", size)
    inside = later[later % 5 != 0][: 4 * size // 10]
    for name, first, second in [
        ("path", later, later - 1),
        ("ring", np.r_[0, later], np.r_[size - 1, later - 1]),
        ("star", later, 0 * later),
    ]:
        yield name, on_graph(first, second, -np.ones(len(first)), size, rng).disguised(rng), ordinary
    tiny = on_graph(inside, inside - 1, np.ones(len(inside)), size // 2, rng)
    yield "components of 5", tiny.disguised(rng), instance("forest", size // 2)
    for family, size in (("assignment", 40_000 // shrink), ("routing", 100_000 // shrink)):
        plain, ordinary = FAMILIES[family](size, rng), instance(family, size)
        equal = replace(plain, cost=np.ones(len(plain.cost)))
        yield f"{family}, equal costs", equal.disguised(rng), ordinary
        yield (
            f"{family}, unit costs and penalties of 1e9",
            replace(equal, weight=np.full(len(plain.weight), 1e9)).disguised(rng),
            ordinary,
        )
    for family, size in (
        ("assignment", 40_000),
        ("routing", 100_000),
        ("shifts", 20_000),
        ("laminar", 4_000),
        ("deep", 1_000),
        ("forest", 200_000),
    ):
        ordinary = instance(family, size // shrink)
        yield f"{family}, real weights", ordinary.with_real_numbers(rng), ordinary


def shapes(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, *models in _shapes(shrink, np.random.default_rng(0)):
            hard, ordinary = (timed(partial(by_flow, model.qubo()[0]), runs=3)[0] for model in models)
            yield [name, len(models[0].cost), seconds(hard), seconds(ordinary), hard / ordinary]

    table("Hard shapes", ["shape", "variables", "time", "ordinary model", "ratio"], rows())


def small(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name in FAMILIES:
            matrix, _ = instance(name, 20).qubo()
            yield [
                name,
                matrix.shape[0],
                *(
                    seconds(timed(partial(by_flow, given), runs=2001 // shrink)[0])
                    for given in (matrix, matrix.toarray())
                ),
            ]

    table("Small models", ["family", "variables", "from a sparse matrix", "from an array"], rows())
