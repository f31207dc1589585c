"""What people run on these models today, at 400 variables and with ten seconds each."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyscipopt
import pytoulbar2
import scipy.sparse as sp
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

from benchmarks.families import FAMILIES, instance
from benchmarks.measure import bqm_of, by_flow, seconds, table, timed

TIME_LIMIT = 10


def _best_row(sampleset) -> np.ndarray:
    sample = sampleset.first.sample
    return np.array([sample[k] for k in range(len(sample))])


def annealing(matrix: sp.csr_array, limit: float) -> tuple[np.ndarray, bool]:
    end = time.monotonic() + limit
    reads = SimulatedAnnealingSampler().sample(
        bqm_of(matrix), num_reads=20_000, seed=0, interrupt_function=lambda: time.monotonic() > end
    )
    return _best_row(reads), False


def tabu(matrix: sp.csr_array, limit: float) -> tuple[np.ndarray, bool]:
    return _best_row(TabuSampler().sample(bqm_of(matrix), timeout=int(1000 * limit), seed=0)), False


def scip(matrix: sp.csr_array, limit: float) -> tuple[np.ndarray | None, bool]:
    model, entries = pyscipopt.Model(), matrix.tocoo()
    model.hideOutput()
    model.setParam("limits/time", limit)
    x, energy = [model.addVar(vtype="B") for _ in range(matrix.shape[0])], model.addVar(lb=None, obj=1)
    terms = (
        value * x[i] * (x[j] if i != j else 1)
        for i, j, value in zip(entries.row, entries.col, entries.data, strict=True)
    )
    model.addCons(pyscipopt.quicksum(terms) <= energy)
    model.optimize()
    return np.rint([model.getVal(v) for v in x]) if model.getNSols() else None, model.getStatus() == "optimal"


def toulbar2_on(
    unary: list[list[int]], binary: Iterator[tuple[int, int, list[int]]], limit: float
) -> tuple[np.ndarray | None, bool]:
    problem = pytoulbar2.CFN()
    for variable, costs in enumerate(unary):
        problem.AddVariable(f"x{variable}", range(len(costs)))
        problem.AddFunction([variable], costs)
    for u, v, costs in binary:
        problem.AddFunction([u, v], costs)
    answer = problem.Solve(timeLimit=max(1, round(limit)))
    return (np.array(answer[0]), problem.GetDDualBound() >= answer[1]) if answer else (None, False)


def toulbar2(matrix: sp.csr_array, limit: float) -> tuple[np.ndarray | None, bool]:
    upper = sp.triu(matrix, 1).tocoo().astype(int)
    tables = (
        (i, j, [0, 0, 0, value])
        for i, j, value in zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
    )
    return toulbar2_on([[0, int(cost)] for cost in matrix.diagonal()], tables, limit)


def describe(excess: float | None, is_proved: bool, elapsed: float) -> str:
    if excess is not None and (excess < 0 or (is_proved and excess > 0)):
        raise RuntimeError(f"a rival's optimum differs from qpb_m2's by {excess}")
    return (
        "no answer" if excess is None else f"+{excess:,.0f}" + f", proved in {seconds(elapsed)}" * is_proved
    )


def run(shrink: int) -> None:
    rivals = {"annealing": annealing, "tabu": tabu, "SCIP": scip, "toulbar2": toulbar2}

    def rows() -> Iterator[list]:
        for name in FAMILIES:
            planted = instance(name, max(16, 400 // shrink))
            matrix, offset = planted.qubo()
            ours, result = timed(partial(by_flow, matrix, offset))
            row = [name, int(result.value), seconds(ours)]
            for rival in rivals.values():
                elapsed, (x, is_proved) = timed(partial(rival, matrix, TIME_LIMIT / shrink), runs=1)
                row.append(
                    describe(None if x is None else planted.energy(x) - result.value, is_proved, elapsed)
                )
            yield row

    table("Distance from the optimum at 400 variables", ["family", "optimum", "qpb_m2", *rivals], rows())
