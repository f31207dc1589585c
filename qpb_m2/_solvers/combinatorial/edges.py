"""A tour on its edges, for a host."""

import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Deadline, Floats
from qpb_m2._core.program import Constraints, Couplings, Program, Rows
from qpb_m2._solvers.combinatorial.tours import Tour
from qpb_m2._solvers.drivers import LpRound
from qpb_m2._solvers.workers import Session

OPTIONS = {"output_flag": False, "presolve": "off", "threads": 1}

VIOLATED = 0.01
"""A row that a point of the LP misses by less would hardly raise its bound."""


class EdgeModel:
    """A relaxation of a tour, which gains a row for each subtour that it is shown.

    Its columns are the edges, once each if they are symmetric. Where cities may be skipped the route falls
    into paths, with an empty position after each. So further columns skip a city, and end a path at a node.
    """

    def __init__(self, tour: Tour) -> None:
        self._tour, nodes, cities = tour, len(tour.edges), len(tour.prizes)
        self._is_symmetric = bool((tour.edges == tour.edges.T).all())
        is_edge = np.isfinite(tour.edges)
        self._tail, self._head = np.nonzero(np.triu(is_edge) if self._is_symmetric else is_edge)
        at_node = sp.eye_array(nodes, format="csc")
        leaving, entering, skipping = at_node[:, self._tail], at_node[:, self._head], at_node[:, :cities]
        if self._is_symmetric:
            degree, rows, skips = 2, leaving + entering, 2 * skipping
        else:
            degree, rows, skips = 1, sp.vstack([leaving, entering]), sp.vstack([skipping, skipping])
        costs, upper = tour.edges[self._tail, self._head], np.ones(len(self._tail))
        sides = np.full((2, rows.shape[0]), float(degree))
        if tour.may_skip:
            ends = rows.shape[0]
            enough_gaps = [None, np.full((1, cities), -2.0), np.ones((1, ends))]
            rows = sp.block_array([[rows, skips, sp.eye_array(ends)], enough_gaps])
            costs, upper = np.r_[costs, -tour.prizes, np.zeros(ends)], np.r_[upper, np.ones(cities), sides[0]]
            sides = np.c_[sides, [-np.inf, 0]]
        constraints = Constraints(Rows.of(rows), sides[0], sides[1], range(rows.shape[0]))
        linear = Program.qubo(0.0, costs, Couplings.none(len(costs)))
        self.program = replace(linear, upper=upper, constraints=constraints)
        self.start: Floats | None = None

    def bound(self, least: float) -> Fraction:
        """On the energy of the tour's program, from one on this."""
        tour = self._tour
        return tour.form.constant + sum(map(Fraction, [least, *tour.prizes.tolist(), -tour.doubt]))

    def tighten(self, deadline: Deadline) -> Generator[None, None, None]:
        """Cuts the subtours off the LP, where a round costs far less than a host's. Yields now and then."""
        program, size, sent = self.program, self.program.size, 0
        scale = np.abs(program.linear).mean() or 1.0
        calls: list[tuple[Any, ...]] = [
            ("addVars", size, program.lower, program.upper),
            ("changeColsCost", size, np.arange(size, dtype=np.int32), program.linear / scale),
        ]
        with Session("highs", deadline) as session:
            while True:
                known = self.program.constraints
                rows = known.rows.matrix(size)[sent:]
                entries = rows.nnz, rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
                calls.append(("addRows", rows.shape[0], known.lower[sent:], known.upper[sent:], *entries))
                for reading in session.run(LpRound(calls, OPTIONS)):  # noqa: B007
                    yield
                calls, sent = [], len(known)
                if reading.x is None or not self.cut_subtours(reading.x):
                    return

    def cut_subtours(self, y: Floats) -> bool:
        """False if a point has none. They are its components, or else a side of its least cut."""
        import networkx as nx  # not with the package, since it is slow to load

        graph, is_used = nx.empty_graph(len(self._tour.edges)), y[: len(self._tail)] > 0
        for edge in np.flatnonzero(is_used).tolist():
            ends = int(self._tail[edge]), int(self._head[edge])
            graph.add_edge(*ends, weight=y[edge] + graph.get_edge_data(*ends, {}).get("weight", 0))
        components = list(nx.connected_components(graph))
        if len(components) > 1 and self._cut(components, y):
            return True
        largest = graph.subgraph(max(components, key=len))
        return len(largest) > 1 and self._cut(nx.stoer_wagner(largest)[1], y)

    def _cut(self, sets: list[set[int]], y: Floats) -> bool:
        """Adds the rows that a point breaks: within a set, a route has fewer edges than nodes."""
        nodes, cities, rows, upper = len(self._tour.edges), len(self._tour.prizes), [], []
        for inside in sets:
            if 2 * len(inside) > nodes and not self._tour.may_skip:  # the other side says the same
                continue
            is_inside = np.isin(np.arange(nodes), list(inside))
            row = is_inside[self._tail] & is_inside[self._head]
            is_inside[max(inside)] = False  # or a route could not skip them all
            row = np.r_[row, is_inside[:cities]] if self._tour.may_skip else row
            if row @ y[: len(row)] > len(inside) - 1 + VIOLATED:
                rows.append(row)
                upper.append(len(inside) - 1.0)
        if rows:
            known, matrix = self.program.constraints, sp.csr_array(np.array(rows, float))
            labels = range(len(known), len(known) + len(rows))
            added = Constraints(Rows.of(matrix), np.full(len(rows), -np.inf), np.array(upper), labels)
            self.program = replace(self.program, constraints=known.extended(added, self.program.size))
        return bool(rows)

    def route(self, y: Floats) -> list[int]:
        """A ring of nodes near a point. Each subtour goes into the rest where that costs least."""
        rings, paths = self._pieces(y)
        route = [node for path in paths for node in [*path, -1]] or (rings.pop() if rings else [])
        edges = np.pad(np.nan_to_num(self._tour.edges, posinf=math.sqrt(np.finfo(float).max)), (0, 1))
        while rings:
            route = _joined(route, rings, edges, self._is_symmetric)
        if len(route) < len(self._tour.edges):
            gap = route.index(-1) if -1 in route else 0
            route[gap:gap] = [-1] * (len(self._tour.edges) - len(route))
        return route

    def offer(self, route: list[int]) -> None:
        """Keeps the best route through all cities as the host's start, which lets it drop most edges."""
        if -1 in route:
            return
        is_step = np.zeros(self._tour.edges.shape, bool)
        is_step[route, np.roll(route, -1)] = True
        is_used = (is_step | is_step.T if self._is_symmetric else is_step)[self._tail, self._head]
        y, costs = np.pad(1.0 * is_used, (0, self.program.size - len(is_used))), self.program.linear
        if self.program.is_feasible(y) and (self.start is None or costs @ y < costs @ self.start):
            self.start = y

    def _pieces(self, y: Floats) -> tuple[list[list[int]], list[list[int]]]:
        """The rings and the paths of a point, each in the order of its nodes."""
        import networkx as nx

        is_used, cities = y[: len(self._tail)] > 0, len(self._tour.prizes)
        graph = nx.empty_graph(len(self._tour.edges), nx.Graph if self._is_symmetric else nx.DiGraph)
        graph.add_edges_from(zip(self._tail[is_used].tolist(), self._head[is_used].tolist(), strict=True))
        graph.remove_nodes_from(np.flatnonzero(y[len(self._tail) :][:cities]).tolist())
        rings, paths = list[list[int]](), list[list[int]]()
        for nodes in nx.connected_components(graph.to_undirected()):
            start = min(nodes, key=graph.degree if self._is_symmetric else graph.in_degree)
            order = list(nx.dfs_preorder_nodes(graph, start))
            (rings if graph.subgraph(nodes).size() == len(nodes) else paths).append(order)
        return rings, paths


def _joined(route: list[int], rings: list[list[int]], edges: Floats, may_turn: bool) -> list[int]:
    """Takes the ring out of the list whose edge is the cheapest to exchange with one of the route's."""
    tail, head, offers = np.array(route), np.roll(route, -1), []
    for number, ring in enumerate(rings):
        for way in (ring, ring[::-1]) if may_turn else (ring,):
            first, last = np.array(way), np.roll(way, 1)
            added = edges[np.ix_(tail, first)] + edges[np.ix_(last, head)].T
            added -= edges[tail, head][:, None] + edges[last, first]
            after, start = divmod(int(added.argmin()), len(way))
            offers.append((added.min(), number, after + 1, way[start:] + way[:start]))
    _, number, at, nodes = min(offers)
    del rings[number]
    return route[:at] + nodes + route[at:]
