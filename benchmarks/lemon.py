"""Networks with hard rows, against LEMON's network simplex and OR-Tools' cost scaling. Both are told them."""

import pickle
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import ortools_peer
from benchmarks.measure import seconds, table, timed
from benchmarks.networks import OUTSIDE, SHAPES, Shape
from qpb_m2 import solve
from qpb_m2._network.certificate import check_optimum
from qpb_m2.integrations.dimod import from_dimod

WIDE_OPEN = 10**9
"""The capacity of the arc that takes up an inequality's slack."""


def _on_fresh(make: Callable[[], Any], work: Callable[[Any], Any]) -> tuple[float, Any]:
    """As `timed`, but each run has an input of its own, so that nothing is remembered."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        given = make()
        started = time.perf_counter()
        answer = work(given)
        times.append(time.perf_counter() - started)
    return statistics.median(times), answer


def _as_told(shape: Shape) -> tuple[np.ndarray, ...]:
    """Tails, heads, costs, capacities and supplies, with one more node for all that is outside."""
    outside, sides = len(shape.supply), shape.sides()
    less, more = np.flatnonzero(sides < 0), np.flatnonzero(sides > 0)
    tail = np.r_[shape.tail, less, np.full(len(more), OUTSIDE)]
    head = np.r_[shape.head, np.full(len(less), OUTSIDE), more]
    tail, head = (np.where(end == OUTSIDE, outside, end).astype(np.int32) for end in (tail, head))
    slacks, order = (0, len(less) + len(more)), np.lexsort((head, tail))
    arcs = tail, head, np.pad(shape.cost, slacks), np.pad(shape.capacity, slacks, constant_values=WIDE_OPEN)
    return *(each[order] for each in arcs), np.append(shape.supply, -shape.supply.sum())


def by_ortools(shape: Shape) -> tuple[float, int]:
    elapsed, flows = ortools_peer.min_cost_flow(*(network := _as_told(shape)))
    return elapsed, int(flows @ network[2])


def by_lemon(shape: Shape) -> tuple[float, int]:
    from pylmcf import Graph

    tail, head, cost, capacity, supply = _as_told(shape)

    def graph() -> Graph:
        made = Graph(len(supply), tail, head)
        made.set_edge_costs(cost)
        made.set_edge_capacities(capacity)
        made.set_node_supply(supply)
        return made

    def solved(made: Graph) -> Graph:
        made.solve()
        return made

    elapsed, done = _on_fresh(graph, solved)
    return elapsed, done.total_cost()


def by_us(shape: Shape) -> tuple[float, float]:
    stored = pickle.dumps(from_dimod(shape.cqm()))
    elapsed, result = _on_fresh(lambda: pickle.loads(stored), lambda model: solve(model, host=None))
    if (result.status, result.method) != ("optimal", "flow"):
        raise RuntimeError(f"not solved by flow: {result}")
    return elapsed, result.value


def _both(shape: Shape) -> tuple[float, float]:
    (ours, value), (theirs, least) = by_us(shape), by_lemon(shape)
    if value != least:
        raise RuntimeError(f"LEMON found {least}, and qpb_m2 {value}")
    return ours, theirs


def _without_the_check(shape: Shape) -> tuple[float, float, float]:
    """Our time, that of the check within it, and the optimum."""
    checks = []

    def timed_check(*given: Any, **settings: Any) -> Any:
        elapsed, verdict = timed(lambda: check_optimum(*given, **settings), runs=1)
        checks.append(elapsed)
        return verdict

    with patch.object(sys.modules["qpb_m2._network.flow.answer"], "check_optimum", timed_check):
        elapsed, value = by_us(shape)
    return elapsed, statistics.median(checks), value


def run(shrink: int) -> None:
    def linear() -> Iterator[list]:
        for name, make in SHAPES.items():
            shape = make(400_000 // shrink, np.random.default_rng(0))
            ours, check, value = _without_the_check(shape)
            times, values = zip(by_lemon(shape), by_ortools(shape), strict=True)
            if set(values) != {value}:
                raise RuntimeError(f"LEMON and OR-Tools found {values}, and qpb_m2 {value}")
            yield [name, *map(seconds, (ours, check, *times)), (ours - check) / min(times)]

    def convex() -> Iterator[list]:
        for name, make in SHAPES.items():
            shape = make(100_000 // shrink, rng := np.random.default_rng(0))
            (ours, theirs), curved = _both(shape), by_us(shape.with_convex_costs(rng))[0]
            yield [name, *map(seconds, (ours, theirs, curved)), curved / theirs]

    header = ["shape", "qpb_m2", "of that, the check", "LEMON", "OR-Tools", "without it ÷ the better"]
    table("Networks of 400,000 arcs", header, linear())
    table("Networks of 100,000 arcs", ["shape", "qpb_m2", "LEMON", "with convex costs", "÷ LEMON"], convex())


def growth(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, make in SHAPES.items():
            small, large = (_both(make(arcs // shrink, np.random.default_rng(0))) for arcs in (10**5, 10**6))
            yield [name, *map(seconds, large), large[0] / small[0], large[1] / small[1]]

    header = ["shape", "qpb_m2", "LEMON", "our growth from 100,000", "LEMON's"]
    table("Networks of a million arcs", header, rows())
