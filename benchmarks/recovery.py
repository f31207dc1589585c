"""Penalty QUBOs against HiGHS on the models that they were made from, and what recovery itself costs."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp
from dwave.samplers import SimulatedAnnealingSampler

from benchmarks import outsiders
from benchmarks.measure import bqm_of, seconds, table, timed
from benchmarks.sources import SOURCES, Source, knapsack
from qpb_m2 import Model, recover, solve
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._reformulate.penalties.finding import peel

SIZES = dict.fromkeys(SOURCES, (200, 1000, 5000)) | {"multiple knapsack": (200, 1000, 4000)}
SEEDS, LIMIT = 3, 20


def highs_on(source: Source, limit: float) -> tuple[float, float | None]:
    """With its default options, but for the gap. The optimum is None if it is not proved."""
    import highspy

    started, rows, size = time.perf_counter(), source.rows, len(source.cost)
    highs, columns = highspy.Highs(), np.arange(size, dtype=np.int32)
    for name, value in {"output_flag": False, "time_limit": float(limit), "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.addVars(size, np.zeros(size), np.ones(size))
    highs.changeColsCost(size, columns, source.cost)
    highs.changeColsIntegrality(size, columns, np.ones(size, np.uint8))
    highs.addRows(rows.shape[0], source.lower, source.upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.run()
    is_proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - started, round(
        highs.getInfo().objective_function_value
    ) if is_proved else None


def against_sources(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, generate in SOURCES.items():
            for size in SIZES[name]:
                ours, theirs, proved = [], [], [0, 0]
                for seed in range(SEEDS):
                    rng = np.random.default_rng(seed)
                    source = generate(max(30, size // shrink), rng)
                    matrix, offset = source.penalised().disguised(rng).qubo()
                    spent, optimum = highs_on(source, LIMIT / shrink)
                    started = time.perf_counter()
                    result = solve(Model.from_qubo(matrix, offset), time_limit=LIMIT / shrink)
                    ours.append(time.perf_counter() - started), theirs.append(spent)
                    if optimum is not None and result.status == "optimal" and result.value != optimum:
                        raise RuntimeError(f"{name}, seed {seed}: {result.value} against {optimum}")
                    proved = [proved[0] + (result.status == "optimal"), proved[1] + (optimum is not None)]
                own, rival = statistics.median(ours), statistics.median(theirs)
                yield [name, matrix.shape[0], seconds(own), seconds(rival), own / (3 * rival + 0.2), *proved]

    header = [
        "model",
        "variables",
        "qpb_m2",
        "HiGHS on the source",
        "÷ (3 HiGHS + 0.2 s)",
        "proved",
        "by HiGHS",
    ]
    table("Penalty QUBOs against their sources", header, rows())


def cost(shrink: int) -> None:
    rng = np.random.default_rng(0)

    def signs(size: int, degree: float) -> sp.csr_array:
        return sp.triu(outsiders.random_qubo(size // shrink, degree, rng), 1, format="csr").sign()

    without_rows = {
        "dense random": outsiders.random_qubo(1000 // shrink, 1000, rng),
        "dense ±1": signs(300, 300),
        "random, 10 neighbours": outsiders.random_qubo(1000 // shrink, 10, rng),
        "max-cut, 20 neighbours": outsiders.max_cut(abs(signs(2000, 20))),
        "max-cut, 60 nodes": outsiders.max_cut(abs(signs(60 * shrink, 30))),
        "±1 torus": outsiders.max_cut(outsiders.torus(max(4, 45 // shrink), rng)),
    }

    def shares() -> Iterator[list]:
        for name, matrix in without_rows.items():
            spent = timed(partial(peel, problem_of(Model.from_qubo(matrix)).program, NEVER))[0]
            reads = timed(
                partial(SimulatedAnnealingSampler().sample, bqm_of(matrix), num_reads=100, seed=0), runs=1
            )[0]
            yield [name, matrix.shape[0], seconds(spent), seconds(reads), f"{spent / reads:.2%}"]

    table(
        "Looking for rows where there are none",
        ["model", "variables", "time", "100 reads", "share"],
        shares(),
    )

    def growth() -> Iterator[list]:
        families = {
            "knapsack": (knapsack, (300, 1000, 3000)),
            "set cover": (SOURCES["set cover"], (400, 4000, 40_000)),
        }
        for name, (generate, sizes) in families.items():
            for size in sizes:
                matrix, offset = generate(max(30, size // shrink), rng).penalised().disguised(rng).qubo()
                spent = timed(partial(recover, Model.from_qubo(matrix, offset)))[0]
                yield [name, matrix.shape[0], matrix.nnz, seconds(spent), round(1e9 * spent / matrix.nnz)]

    table("The time of `recover`", ["model", "variables", "couplings", "time", "ns per coupling"], growth())
