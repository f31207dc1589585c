"""Proofs of truly quadratic models: against Gurobi and SCIP, and on more threads and workers."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import dimod
import gurobipy
import networkx as nx
import numpy as np
import pyscipopt
from dask.distributed import Client, LocalCluster
from matplotlib.figure import Figure
from numpy.random import Generator

from benchmarks import outsiders, quadratic
from benchmarks.leaving_out import without
from benchmarks.measure import added_memory, seconds, table, timed
from benchmarks.quadratic import KINDS, Quadratic
from qpb_m2 import Model, solve
from qpb_m2.integrations.dimod import from_dimod

LIMIT, THREADS = 60, 2
SIZES = 40, 50, 60, 70, 80, 100, 120, 140, 160, 180, 200
COMPARED = "max-cut", "QUBO", "bisection", "k-cluster"
PLOT = Path(__file__).parent / "out" / "semidefinite.png"

Proof = tuple[float, float] | None
"""Its seconds and the optimum."""


def by_us(model: Quadratic, limit: float) -> Proof:
    given = from_dimod(model.cqm())
    spent, result = timed(partial(solve, given, time_limit=limit, threads=THREADS), runs=5, budget=2)
    return (spent, result.value) if result.status == "optimal" else None


def by_gurobi(model: Quadratic, limit: float) -> Proof:
    """Every cost is whole, so a gap below 1 is a proof."""
    settings = {"OutputFlag": 0, "TimeLimit": limit, "Threads": THREADS, "MIPGap": 0, "MIPGapAbs": 0.999}
    with gurobipy.Env(params=settings) as environment, gurobipy.Model(env=environment) as rival:
        x = rival.addMVar(len(model.matrix), vtype="B")
        rival.setObjective(x @ model.matrix @ x)
        for row, level in zip(model.rows, model.most, strict=True):
            rival.addConstr(row @ x == level)
        spent = timed(rival.optimize, runs=1)[0]
        return (spent, rival.ObjVal) if rival.Status == gurobipy.GRB.OPTIMAL else None


def by_scip(model: Quadratic, limit: float) -> Proof:
    rival = pyscipopt.Model()
    rival.hideOutput()
    rival.setParams({"limits/time": limit, "limits/absgap": 0.999})
    x, cost = [rival.addVar(vtype="B") for _ in model.matrix], rival.addVar(lb=None, obj=1)
    rival.addCons(
        pyscipopt.quicksum(model.matrix[i, j] * x[i] * x[j] for i, j in np.argwhere(model.matrix)) <= cost
    )
    for row, level in zip(model.rows, model.most, strict=True):
        rival.addCons(pyscipopt.quicksum(row * x) == level)
    spent = timed(rival.optimize, runs=1)[0]
    return (spent, rival.getObjVal()) if rival.getStatus() in ("optimal", "gaplimit") else None


SOLVERS: dict[str, Callable[[Quadratic, float], Proof]] = {
    "qpb_m2": by_us,
    "Gurobi": by_gurobi,
    "SCIP": by_scip,
}


def _times(kind: str, limit: float) -> dict[str, dict[int, float]]:
    """A solver is not given a larger model than the first on which it fails."""
    times: dict[str, dict[int, float]] = {name: {} for name in SOLVERS}
    optima: dict[int, float] = {}
    for name, solver in SOLVERS.items():
        for size in SIZES:
            if not (proof := solver(KINDS[kind](size, np.random.default_rng(size)), limit)):
                break
            times[name][size] = proof[0]
            if abs(optima.setdefault(size, proof[1]) - proof[1]) > 0.5:
                raise RuntimeError(f"{name} and qpb_m2 disagree on {kind} of size {size}")
    return times


def against_rivals(shrink: int) -> None:
    figure, limit = Figure((11, 3.2), dpi=100, layout="constrained"), LIMIT / shrink

    def rows() -> Iterator[list]:
        for kind, axes in zip(COMPARED, figure.subplots(1, len(COMPARED), sharey=True), strict=True):
            times = _times(kind, limit)
            for name, own in times.items():
                axes.semilogy(list(own), list(own.values()), "o-", label=name)
                ratios = [
                    spent / times["qpb_m2"][size]
                    for size, spent in own.items()
                    if spent > 1 and size in times["qpb_m2"]
                ]
                if len(own) < len(times["qpb_m2"]):
                    ratios.append(limit / times["qpb_m2"][SIZES[len(own)]])
                shown = (seconds(own.get(size)) for size in (40, 60, 80, 100, 120))
                yield [
                    kind,
                    name,
                    *shown,
                    max(own, default=None),
                    None if name == "qpb_m2" or not ratios else round(min(ratios)),
                ]
            axes.set(title=kind, xlabel="variables", xlim=(30, 210))
            axes.grid(alpha=0.3)

    header = ["kind", "solver", "40", "60", "80", "100", "120", "largest proved", "least ratio beyond 1 s"]
    table(f"Time to a proof, within {limit:g} s", header, rows())
    figure.axes[0].set(ylabel="seconds to a proof")
    figure.axes[0].legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)


def _independent_set(graph: nx.Graph) -> np.ndarray:
    return 2 * np.triu(nx.to_numpy_array(graph)) - np.eye(len(graph))


def _lattice(sides: tuple[int, ...], rng: Generator) -> np.ndarray:
    edges = np.triu(nx.to_numpy_array(nx.grid_graph(sides, periodic=True)))
    return quadratic.cut(edges * rng.choice([-1, 1], edges.shape))


def choice(shrink: int) -> None:
    """Models near the edge of what gets a tree."""
    kinds: dict[str, Callable[[Generator], object]] = {
        "dense, 30 variables": lambda rng: quadratic.qubo(30, rng).matrix,
        "±1 torus, 15×15": partial(_lattice, (15, 15)),
        "±1 torus, 22×22": partial(_lattice, (22, 22)),
        "±1 lattice, 7×7×7": partial(_lattice, (7, 7, 7)),
        "random, 250 with 10 neighbours": partial(outsiders.random_qubo, 250, 10),
        "random, 550 with 8 neighbours": partial(outsiders.random_qubo, 550, 8),
        "max-cut, 400 with 3 neighbours": lambda rng: (
            -quadratic.cut(np.triu(nx.to_numpy_array(nx.random_regular_graph(3, 400, rng))))
        ),
        "independent set, 200 at random": lambda rng: _independent_set(nx.gnp_random_graph(200, 0.05, rng)),
        "independent set, 500 in a plane": lambda rng: _independent_set(
            nx.random_geometric_graph(500, 0.1, seed=rng)
        ),
        "knapsack, 150": lambda rng: quadratic.knapsack(150, rng).cqm(),
        "three colours, 120": lambda rng: quadratic.three_colours(120, rng).cqm(),
    }

    def proofs(models: list[Model]) -> list[str]:
        runs = [timed(partial(solve, model, time_limit=5 / shrink), runs=1) for model in models]
        proved = sorted(spent if result.status == "optimal" else np.inf for spent, result in runs)
        return [
            f"{np.isfinite(proved).sum()} of {len(runs)}",
            seconds(proved[1] if proved[1] < np.inf else None),
        ]

    def rows() -> Iterator[list]:
        for name, kind in kinds.items():
            drawn = [kind(np.random.default_rng(seed)) for seed in range(3)]
            models = [
                (from_dimod if isinstance(each, dimod.CQM) else Model.from_qubo)(each) for each in drawn
            ]
            with_trees = proofs(models)
            with without("semidefinite form"):
                yield [name, *with_trees, *proofs(models)]

    table(
        "With trees and without",
        ["model", "proved in 5 s", "median", "without trees", "their median"],
        rows(),
    )


def in_parallel(shrink: int) -> None:
    model = Model.from_qubo(quadratic.max_cut(130 if shrink == 1 else 90, np.random.default_rng(1)).matrix)

    def proof(**settings: object) -> tuple[float, int]:
        started = time.perf_counter()
        memory, result = added_memory(partial(solve, model, **settings))
        if result.status != "optimal":
            raise RuntimeError(f"not proved: {result}")
        return time.perf_counter() - started, memory

    def on_dask(count: int) -> tuple[float, int]:
        settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=count, **settings) as cluster, Client(cluster) as client:
            client.run(exec, "import qpb_m2")
            return proof(executor=client)

    def rows() -> Iterator[list]:
        for name, run in {"threads": lambda count: proof(threads=count), "Dask workers": on_dask}.items():
            (one, memory), (two, _) = run(1), run(2)
            yield [name, seconds(one), seconds(two), one / two, f"{memory / 2**20:.0f} MB"]

    table("One hard max-cut", ["on", "one", "two", "ratio", "memory added"], rows())
