"""How well a time limit holds on models that are far too large for it, and how reading grows."""

import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

import dimod
import numpy as np
import scipy.sparse as sp

from benchmarks import outsiders
from benchmarks.measure import seconds, table, timed
from qpb_m2 import Model, solve
from qpb_m2.integrations.dimod import from_dimod

LIMITS = (0.1, 1, 3, 10)


def chain_of_rows(size: int, sense: str, weight: float | None = None) -> dimod.CQM:
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(size + 1))
    cqm.set_objective((k, -1) for k in range(size + 1))
    for k in range(size):
        cqm.add_constraint_from_iterable([(k, 1), (k + 1, 1)], sense, 1, weight=weight)
    return cqm


def quotas_and_a_knapsack(size: int, rng: np.random.Generator) -> Model:
    """HiGHS's presolve spends a minute on these few long rows without looking at the clock."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(size))
    cqm.set_objective(enumerate(rng.integers(1, 10**6, size).tolist()))
    for group in range(5):
        cqm.add_constraint_from_iterable(((k, 1) for k in range(group, size, 5)), "<=", size * 0.102)
    cqm.add_constraint_from_iterable(((k, 1) for k in range(size)), "==", size // 2)
    cqm.add_constraint_from_iterable([(0, 1), (1, 2), (2, 2)], "<=", 3)
    return from_dimod(cqm)


def large_models(shrink: int) -> dict[str, Callable[[], Model]]:
    rng, nodes = np.random.default_rng(0), 10_000_000 // shrink

    def dense(size: int, unit: float) -> Model:
        return Model.from_qubo(unit * np.triu(rng.integers(-9, 10, (size, size))))

    def glass(couplings: sp.sparray) -> Model:
        return Model.from_ising(np.zeros(couplings.shape[0]), couplings)

    one_edge = sp.coo_array(([1.0, 1.0, -2.0], ([0, 1, 0], [0, 1, 1])), shape=(nodes, nodes))
    return {
        "dense QUBO": partial(dense, 2000 // shrink, 1),
        "dense QUBO in cents": partial(dense, 700 // shrink, 0.01),
        "spin glass on a torus": lambda: glass(outsiders.torus(448 // shrink, rng)),
        "spin glass, 6 neighbours": lambda: glass(outsiders.random_qubo(200_000 // shrink, 6, rng)),
        "max-cut with one edge": lambda: Model.from_qubo(one_edge, sense="max"),
        "quotas and a knapsack": partial(quotas_and_a_knapsack, 100_000 // shrink, rng),
    }


def run(shrink: int) -> None:
    def overruns() -> Iterator[list]:
        for name, build in large_models(shrink).items():
            model, cells = build(), []
            threads = threading.active_count()
            for limit in LIMITS:
                started = time.perf_counter()
                status = solve(model, time_limit=limit).status
                cells.append(f"{time.perf_counter() - started:.2f} s, {status}")
            yield [name, len(model.variables), *cells, threading.active_count() - threads]

    header = ["model", "variables", *(f"limit {limit} s" for limit in LIMITS), "threads left"]
    table("Time limits", header, overruns())

    def readings() -> Iterator[list]:
        for name, settings in {
            "equalities": ("==",),
            "inequalities": ("<=",),
            "soft rows": ("<=", 2),
        }.items():
            cqms = [chain_of_rows(size // shrink, *settings) for size in (16_000, 64_000)]
            small, large = (timed(partial(from_dimod, cqm), runs=3)[0] for cqm in cqms)
            yield [name, seconds(small), seconds(large), large / small]

    table("Reading a CQM", ["rows", "16,000", "64,000", "ratio"], readings())
