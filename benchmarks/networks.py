"""Six shapes of network with hard rows, as people write them. Each slows some flow algorithm down."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import dimod
import numpy as np
import scipy.sparse as sp

OUTSIDE = -1
"""An end of an arc that has no row."""


@dataclass(frozen=True)
class Shape:
    """Whole flows from 0 to `capacity` cost cost * x + bend * x**2.

    A node's outflow less its inflow equals its supply. It may be less where `side` is -1, and more where +1.
    """

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    supply: np.ndarray
    side: np.ndarray | int = 0
    bend: np.ndarray | int = 0

    def sides(self) -> np.ndarray:
        return np.broadcast_to(self.side, len(self.supply))

    def incidence(self) -> sp.csr_array:
        def ends(nodes: np.ndarray) -> sp.csr_array:
            arcs = np.flatnonzero(nodes != OUTSIDE)
            return sp.csr_array((np.ones(len(arcs)), (nodes[arcs], arcs)), (len(self.supply), len(nodes)))

        return ends(self.tail) - ends(self.head)

    def with_convex_costs(self, rng: np.random.Generator) -> "Shape":
        return replace(self, bend=rng.integers(1, 10, len(self.cost)))

    def cqm(self) -> dimod.CQM:
        objective = dimod.QuadraticModel()
        bends = np.broadcast_to(self.bend, len(self.cost)).tolist()
        for arc, (most, cost, bend) in enumerate(
            zip(self.capacity.tolist(), self.cost.tolist(), bends, strict=True)
        ):
            if most == 1:
                objective.add_linear(arc, cost + bend, default_vartype="BINARY")
                continue
            objective.add_linear(arc, cost, default_vartype="INTEGER", default_upper_bound=most)
            if bend:
                objective.add_quadratic(arc, arc, bend)
        cqm, rows = dimod.CQM.from_quadratic_model(objective), self.incidence().tolil()
        for arcs, signs, side, supply in zip(rows.rows, rows.data, self.sides(), self.supply, strict=True):
            sense = {-1: "<=", 0: "==", 1: ">="}[side]
            cqm.add_constraint_from_iterable(
                zip(arcs, signs, strict=True), sense, float(supply), label=len(cqm.constraints)
            )
        return cqm


def lot_sizing(arcs: int, rng: np.random.Generator) -> Shape:
    """Production in each period, and stock that costs 1 to carry on. The first period can make any amount."""
    periods = arcs // 2
    period, limit = np.arange(periods), rng.integers(400, 800, periods)
    limit[0] = 10**6
    return Shape(
        tail=np.r_[np.full(periods, OUTSIDE), period[:-1]],
        head=np.r_[period, period[1:]],
        capacity=np.r_[limit, np.full(periods - 1, 10**7)],
        cost=np.r_[rng.integers(50, 150, periods), np.ones(periods - 1, int)],
        supply=-rng.integers(0, 1000, periods),
    )


def quotas(arcs: int, rng: np.random.Generator) -> Shape:
    """The cheapest half of all items, of which each of five groups gives at most 20.4%."""
    groups, wanted = 5, arcs // 2
    return Shape(
        tail=rng.integers(0, groups, arcs),
        head=np.full(arcs, groups),
        capacity=np.ones(arcs, int),
        cost=rng.integers(1, 10**6, arcs),
        supply=np.r_[np.full(groups, int(np.ceil(0.204 * wanted))), -wanted],
        side=np.r_[np.full(groups, -1), 0],
    )


def depots(arcs: int, rng: np.random.Generator) -> Shape:
    """Customers choose among 20 depots of one size. All prefer the same ones, on average."""
    sites = 20
    customers = arcs // sites
    customer, site = np.indices((customers, sites)).reshape(2, -1)
    return Shape(
        tail=customer,
        head=customers + site,
        capacity=np.ones(len(site), int),
        cost=50 * site + rng.integers(0, 1000, len(site)),
        supply=np.r_[np.ones(customers, int), np.full(sites, -1 - customers // sites)],
        side=np.r_[np.zeros(customers, int), np.ones(sites, int)],
    )


def transport(arcs: int, rng: np.random.Generator) -> Shape:
    """Ten plants of uneven size send thousands of units to each shop, at a cost by distance."""
    plants = 10
    shops = arcs // plants
    plant, shop = np.indices((plants, shops)).reshape(2, -1)
    need = rng.integers(1, 10**4, shops)
    sites = rng.random(plants + shops) + 1j * rng.random(plants + shops)
    output = np.ceil(need.sum() * rng.dirichlet(np.ones(plants))).astype(int) + 5
    return Shape(
        tail=plant,
        head=plants + shop,
        capacity=need[shop],
        cost=np.rint(1000 * np.abs(sites[plant] - sites[plants + shop])).astype(int),
        supply=np.r_[output, -need],
        side=np.r_[np.full(plants, -1), np.zeros(shops, int)],
    )


def sparse_assignment(arcs: int, rng: np.random.Generator) -> Shape:
    """Each worker can do five jobs. The first choices alone are a complete assignment."""
    workers = arcs // 5
    jobs = np.c_[rng.permutation(workers), rng.integers(0, workers, (workers, 4))]
    return Shape(
        tail=np.arange(workers).repeat(5),
        head=workers + jobs.ravel(),
        capacity=np.ones(jobs.size, int),
        cost=rng.integers(1, 10**4, jobs.size),
        supply=np.repeat([1, -1], workers),
    )


def random_network(arcs: int, rng: np.random.Generator) -> Shape:
    """Four random arcs from each node, and one of a wide, dear ring that makes any supplies feasible."""
    nodes = arcs // 5
    node = np.arange(nodes)

    def with_ring(on_ring: int, high: int) -> np.ndarray:
        return np.c_[np.full(nodes, on_ring), rng.integers(1, high, (nodes, 4))].ravel()

    supply = rng.integers(-500, 500, nodes)
    supply[0] = -supply[1:].sum()
    head = (node.repeat(5) + with_ring(1, nodes)) % nodes
    return Shape(node.repeat(5), head, with_ring(10**7, 1000), with_ring(5000, 1000), supply)


SHAPES: dict[str, Callable[[int, np.random.Generator], Shape]] = {
    shape.__name__: shape
    for shape in (lot_sizing, quotas, transport, depots, random_network, sparse_assignment)
}
