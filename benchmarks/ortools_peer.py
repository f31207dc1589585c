"""OR-Tools' min-cost flow. Its own HiGHS clashes with highspy's, so it runs as a script."""

import pickle
import statistics
import subprocess
import sys
import time

import numpy as np


def min_cost_flow(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    capacity: np.ndarray | int = 1,
    supply: np.ndarray | None = None,
) -> tuple[float, np.ndarray]:
    """The median time to find a cheapest flow, and its amounts. Without supplies it is a circulation."""
    network = tail, head, np.zeros_like(cost) + capacity, cost, np.zeros(1, int) if supply is None else supply
    run = subprocess.run(
        [sys.executable, __file__], input=pickle.dumps(network), capture_output=True, check=True
    )
    return pickle.loads(run.stdout)


if __name__ == "__main__":
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    *given, supply = pickle.load(sys.stdin.buffer)
    times = []
    while len(times) < 3 and sum(times) < 5:
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(*given)
        solver.set_nodes_supplies(np.arange(len(supply)), supply)
        started = time.perf_counter()
        if solver.solve() != solver.OPTIMAL:
            raise SystemExit("OR-Tools found no optimum")
        times.append(time.perf_counter() - started)
    pickle.dump((statistics.median(times), solver.flows(arcs)), sys.stdout.buffer)
