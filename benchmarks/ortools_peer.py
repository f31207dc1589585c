"""OR-Tools' min-cost flow. Its own HiGHS clashes with highspy's, so it runs as a script."""

import pickle
import statistics
import subprocess
import sys
import time

import numpy as np


def min_cost_flow(tail: np.ndarray, head: np.ndarray, cost: np.ndarray) -> tuple[float, np.ndarray]:
    """The median time to find a cheapest circulation on arcs of capacity 1, and its flows."""
    run = subprocess.run(
        [sys.executable, __file__], input=pickle.dumps((tail, head, cost)), capture_output=True, check=True
    )
    return pickle.loads(run.stdout)


if __name__ == "__main__":
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    tail, head, cost = pickle.load(sys.stdin.buffer)
    times = []
    for _ in range(3):
        started, solver = time.perf_counter(), SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tail, head, np.ones(len(tail), int), cost)
        if solver.solve() != solver.OPTIMAL:
            raise SystemExit("OR-Tools found no optimum")
        times.append(time.perf_counter() - started)
    pickle.dump((statistics.median(times), solver.flows(arcs)), sys.stdout.buffer)
