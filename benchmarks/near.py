"""Models that are nearly a network, re-solving, and the next-best answers."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import dimod
import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.families import FAMILIES, instance, with_strays
from benchmarks.measure import by_flow, seconds, table, timed
from qpb_m2 import Model, Result, prepare, presolve, ranked, solve
from qpb_m2.integrations.dimod import from_dimod

SIZES = {"assignment": 40_000, "routing": 100_000, "shifts": 20_000, "laminar": 1_000}
STRAYS, LEAST_UNIT, TIME_LIMIT = (1, 5, 20, 60, 200), 0.05, 20
HOST_LIMIT = 60
PLOT = Path(__file__).parent / "out" / "strays.png"


def _solved(matrix: sp.csr_array) -> Result:
    return solve(Model.from_qubo(matrix), time_limit=TIME_LIMIT)


def strays(shrink: int) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes, left = figure.subplots(), []

    def rows() -> Iterator[list]:
        for name, size in SIZES.items():
            rng = np.random.default_rng(0)
            clean = FAMILIES[name](size // shrink, rng).qubo()[0]
            unit, best = timed(partial(by_flow, with_strays(clean, np.empty(0, int), 0, rng)))
            unit = max(unit, LEAST_UNIT)
            ones = np.flatnonzero(list(by_flow(clean).assignment.values()))
            cells, times, remainders = [], [], []
            for count in STRAYS:
                matrix = with_strays(clean, ones, count, rng)
                elapsed, result = timed(partial(_solved, matrix), runs=3, budget=2)
                gap = f", gap {result.value - result.bound:g}" * (result.status != "optimal")
                cells.append(f"{elapsed / unit:.3g}{gap}"), times.append(elapsed)
                remainders.append(
                    len(presolve(Model.from_qubo(matrix), time_limit=TIME_LIMIT).model.variables)
                )
            axes.loglog(STRAYS, times, "o-", label=name)
            left.append([name, len(best.assignment), *remainders])
            yield [name, seconds(unit), *cells]

    table("Time to a proof, in units, by the number of strays", ["family", "unit", *STRAYS], rows())
    table("Variables that presolve leaves", ["family", 0, *STRAYS], left)
    axes.set(xlabel="stray couplings", ylabel="seconds for from_qubo and solve")
    axes.grid(alpha=0.3)
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)


def budgeted_assignment(
    side: int, budgets: int, rng: np.random.Generator
) -> tuple[np.ndarray, LinearConstraint]:
    """The costs and the rows. Each budget is 85% of what a typical assignment would use."""
    plain = FAMILIES["assignment"](side**2, rng)
    uses = rng.integers(1, 100, (budgets, side**2))
    lower, upper = (
        np.r_[plain.target, np.full(budgets, -np.inf)],
        np.r_[plain.target, np.full(budgets, int(42.5 * side))],
    )
    return plain.cost, LinearConstraint(sp.vstack([plain.rows, uses], format="csr"), lower, upper)


def as_cqm(cost: np.ndarray, rows: LinearConstraint) -> dimod.CQM:
    cqm, listed = dimod.CQM.from_bqm(dimod.BQM(cost, {}, 0, "BINARY")), rows.A.tolil()
    for columns, values, lower, upper in zip(listed.rows, listed.data, rows.lb, rows.ub, strict=True):
        sense, bound = ("==", lower) if lower == upper else ("<=", upper) if upper < np.inf else (">=", lower)
        cqm.add_constraint_from_iterable(zip(columns, values, strict=True), sense, bound)
    return cqm


def budgets(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for count, seed in np.ndindex(2, 2):
            cost, limits = budgeted_assignment(
                round(200 / shrink**0.5), 1 + 2 * count, np.random.default_rng(seed)
            )
            ours, result = timed(partial(solve, from_dimod(as_cqm(cost, limits))), runs=1)
            host = partial(
                milp,
                cost,
                constraints=limits,
                integrality=1,
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": 0, "time_limit": HOST_LIMIT},
            )
            theirs, found = timed(host, runs=1)
            if result.status != "optimal" or (found.success and result.value != round(found.fun)):
                raise RuntimeError(f"HiGHS found {found.fun}, and qpb_m2 {result}")
            yield [
                1 + 2 * count,
                seed,
                seconds(ours),
                ("" if found.success else "over ") + seconds(theirs),
                ours / theirs,
            ]

    table("Assignment with budgets", ["budgets", "seed", "qpb_m2", "HiGHS", "ratio"], rows())


def again(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, size in SIZES.items():
            rng, planted = np.random.default_rng(0), instance(name, size // shrink)
            model = Model.from_qubo(*planted.qubo())
            first, (prepared, _) = timed(lambda model=model: ((made := prepare(model)), made.solve()))
            size, largest = len(planted.cost), int(np.abs(planted.cost).max())
            changes = iter(
                [
                    (rng.random(size) < 0.01) * rng.integers(-largest // 2, largest // 2, size)
                    for _ in range(9)
                ]
            )
            later = timed(lambda prepared=prepared, changes=changes: prepared.solve(next(changes)), runs=9)[0]
            yield [name, seconds(first), seconds(later), later / first]

    table("Re-solving after 1% of the linear terms change", ["family", "first", "again", "ratio"], rows())
    model = Model.from_qubo(*instance("assignment", 100**2 // shrink).qubo())
    elapsed, results = timed(lambda: list(islice(ranked(model), 100)), runs=3)
    proved = sum(result.status == "optimal" for result in results)
    table(
        "The best 100 assignments",
        ["variables", "time", "proved"],
        [[len(model.variables), seconds(elapsed), proved]],
    )
