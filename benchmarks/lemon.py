"""Networks with hard rows, against LEMON's network simplex, which is told the network."""

import pickle
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.measure import seconds, table
from benchmarks.networks import OUTSIDE, SHAPES, Shape
from qpb_m2 import solve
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


def by_lemon(shape: Shape) -> tuple[float, int]:
    from pylmcf import Graph

    outside, sides = len(shape.supply), shape.sides()
    less, more = np.flatnonzero(sides < 0), np.flatnonzero(sides > 0)
    tail = np.r_[shape.tail, less, np.full(len(more), OUTSIDE)]
    head = np.r_[shape.head, np.full(len(less), OUTSIDE), more]
    tail, head = (np.where(end == OUTSIDE, outside, end).astype(np.int32) for end in (tail, head))
    slacks, order = (0, len(less) + len(more)), np.lexsort((head, tail))

    def graph() -> Graph:
        made = Graph(outside + 1, tail[order], head[order])
        made.set_edge_costs(np.pad(shape.cost, slacks)[order])
        made.set_edge_capacities(np.pad(shape.capacity, slacks, constant_values=WIDE_OPEN)[order])
        made.set_node_supply(np.append(shape.supply, -shape.supply.sum()))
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


def run(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, make in SHAPES.items():
            rng = np.random.default_rng(0)
            shape = make(100_000 // shrink, rng)
            (ours, theirs), convex = _both(shape), by_us(shape.with_convex_costs(rng))[0]
            allowed = 1.5 * theirs + 0.15
            yield [name, seconds(ours), seconds(theirs), ours / allowed, seconds(convex), convex / theirs]

    header = ["shape", "qpb_m2", "LEMON", "÷ (1.5 LEMON + 0.15 s)", "with convex costs", "÷ LEMON"]
    table("Networks of 100,000 arcs", header, rows())


def growth(shrink: int) -> None:
    def rows() -> Iterator[list]:
        for name, make in SHAPES.items():
            small, large = (_both(make(arcs // shrink, np.random.default_rng(0))) for arcs in (10**5, 10**6))
            yield [name, *map(seconds, large), large[0] / small[0], large[1] / small[1]]

    header = ["shape", "qpb_m2", "LEMON", "our growth from 100,000", "LEMON's"]
    table("Networks of a million arcs", header, rows())
