"""Networks with hard rows, against networkx and linear programming."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from benchmarks.families import FAMILIES, Planted, instance
from benchmarks.networks import OUTSIDE, SHAPES, Shape
from qpb_m2 import Model, prepare, solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER, Deadline
from qpb_m2._network.certificate.check import check_optimum
from qpb_m2._network.flow.answer import Form, answer
from qpb_m2._network.intersection.optimum import Ending, optimum
from qpb_m2._network.network import find_network
from qpb_m2.integrations.dimod import from_dimod
from tests.checks import by_flow, interrupted


def by_lp(shape):
    """With a column for each unit of an arc whose cost is convex. None if it is infeasible."""
    bend = np.broadcast_to(shape.bend, len(shape.cost))
    pieces = np.where(bend > 0, shape.capacity, 1)
    arc = np.repeat(np.arange(len(pieces)), pieces)
    unit = np.arange(len(arc)) - (np.cumsum(pieces) - pieces)[arc]
    loose = np.flatnonzero(shape.sides())
    slacks = sp.coo_array(
        (-shape.sides()[loose], (loose, range(len(loose)))), (len(shape.supply), len(loose))
    )
    most = np.r_[np.where(bend > 0, 1, shape.capacity)[arc], np.full(len(loose), np.inf)]
    found = linprog(
        np.r_[shape.cost[arc] + bend[arc] * (2 * unit + 1), np.zeros(len(loose))],
        A_eq=sp.hstack([shape.incidence()[:, arc], slacks]),
        b_eq=shape.supply,
        bounds=np.c_[np.zeros(len(most)), most],
    )
    return found.fun if found.success else None


def random_shape(rng, nodes, arcs, widest):
    tail = rng.integers(OUTSIDE, nodes, arcs)
    head = (tail + rng.integers(2, nodes + 2, arcs)) % (nodes + 1) - 1
    shape = Shape(
        tail,
        head,
        rng.integers(1, widest + 1, arcs),
        rng.integers(-4, 9, arcs),
        np.zeros(nodes, int),
        rng.choice([-1, 0, 0, 1], nodes),
        rng.integers(0, 3, arcs) * rng.integers(2),
    )
    supply = shape.incidence() @ rng.integers(0, shape.capacity + 1)
    return replace(shape, supply=supply + widest * (rng.random(nodes) < 1 / nodes))


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_reaches_the_optimum_of_its_lp(rng, name):
    shape = SHAPES[name](3000, rng)
    assert by_flow(from_dimod(shape.cqm())).value == round(by_lp(shape))


def basis_of(model):
    """By node, whether the flow ends with an arc to its parent. Empty if no simplex has run."""
    return optimum(find_network(problem_of(model).program, NEVER), NEVER).state.basis >= 0


def with_hubs(rng, hubs, small, widest):
    """Arcs run either way between a hub and a small node. A few join two hubs, or two small nodes."""
    hub, node = np.indices((hubs, small)).reshape(2, -1)[:, rng.random(hubs * small) < 0.9]
    ends = np.c_[[hub, hubs + node], rng.choice(hubs, (2, 30)), hubs + rng.choice(small, (2, 10))]
    ends = ends[:, ends[0] != ends[1]]
    tail, head = np.where(rng.random(ends.shape[1]) < rng.choice([0, 0.2, 1]), ends[::-1], ends)
    capacity, cost = (
        rng.integers(1, widest + 1, len(tail)),
        rng.integers(0, rng.choice([9, 10**6]), len(tail)),
    )
    side = np.r_[rng.choice([-1, 0, 0, 1], hubs), np.zeros(small, int)]
    shape = Shape(tail, head, capacity, cost, np.zeros(hubs + small, int), side)
    return replace(
        shape, supply=shape.incidence() @ (rng.integers(0, capacity + 1) * (rng.random(len(tail)) < 0.4))
    )


def test_hubs_that_share_out_small_nodes_against_an_lp(rng, cases):
    """Sifting leaves most nodes out of the basis. Where it gives up, the whole simplex takes over."""
    sifted = []
    for case in cases(9):
        shape = with_hubs(rng, int(rng.integers(3, 6)), 2000, widest=(1, 1, 1000)[case % 3])
        shape = replace(shape, cost=shape.cost * (np.pi if case % 2 else 1))
        model = from_dimod(shape.cqm())
        assert by_flow(model).value == pytest.approx(by_lp(shape), 1e-9)
        sifted.append(basis_of(model).mean() < 0.6)
    assert any(sifted)


@pytest.mark.parametrize("shops", [0, -1], ids=["exactly", "at least"])
def test_a_transport_is_sifted_unless_the_plants_are_short(rng, shops):
    shape = SHAPES["transport"](40_000, rng)
    shape = replace(shape, side=np.where(shape.supply > 0, -1, shops))
    model = from_dimod(shape.cqm())
    assert by_flow(model).value == round(by_lp(shape))
    assert basis_of(model).mean() < 0.9
    short = from_dimod(replace(shape, supply=shape.supply - 10 * (shape.supply > 0)).cqm())
    result = solve(short)
    assert (result.status, verify(short, result)) == ("infeasible", True)


def test_a_sifted_flow_is_a_start_for_the_next(rng):
    shape = SHAPES["depots"](130_000, rng)
    shape = replace(shape, capacity=3 * shape.capacity, supply=3 * shape.supply)
    prepared = prepare(model := from_dimod(shape.cqm()))
    assert basis_of(model).mean() < 0.6
    for _ in range(2):
        added = rng.integers(-500, 500, len(shape.cost)) * (rng.random(len(shape.cost)) < 0.01)
        afresh = prepare(model).solve(added)
        assert (prepared.solve(added).value, afresh.method) == (afresh.value, "flow")


@pytest.mark.parametrize("kind", ["hubs", "random"])
def test_wide_convex_arcs_against_an_lp(rng, cases, kind):
    """After the ascent, paths finish the flow, and so no basis is left."""
    by_paths = []
    for _ in cases(3):
        shape = with_hubs(rng, 5, 500, 12) if kind == "hubs" else random_shape(rng, 300, 2200, 12)
        shape = replace(shape, cost=shape.cost % 50, bend=rng.integers(1, 9, len(shape.cost)))
        result, least = solve(model := from_dimod(shape.cqm()), host=None), by_lp(shape)
        assert (result.value, verify(model, result)) == (least and round(least), True)
        by_paths.append(not len(basis_of(model)))
    assert any(by_paths)


def test_the_last_pivots_of_a_dense_transport_come_from_a_shortlist(rng):
    plant, shop = np.indices((150, 150)).reshape(2, -1)
    amounts = rng.integers(1, 1000, 150)
    supply = np.r_[amounts, -rng.permutation(amounts)]
    shape = Shape(plant, 150 + shop, np.full(150**2, 999), rng.integers(0, 10**6, 150**2), supply)
    assert by_flow(from_dimod(shape.cqm())).value == round(by_lp(shape))


def test_many_arcs_among_few_nodes(rng):
    """Greedy is exact here."""
    shape = SHAPES["quotas"](30_000, rng)
    allowed = [
        np.sort(shape.cost[shape.tail == group])[:quota] for group, quota in enumerate(shape.supply[:-1])
    ]
    least = np.sort(np.concatenate(allowed))[: -shape.supply[-1]].sum()
    shape = replace(shape, capacity=99 * shape.capacity, supply=99 * shape.supply)
    assert by_flow(from_dimod(shape.cqm())).value == 99 * least


def test_a_large_network_agrees_with_networkx(rng):
    shape, graph = SHAPES["random_network"](2000, rng), nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(shape.supply.tolist()))
    for tail, head, capacity, cost in np.c_[shape.tail, shape.head, shape.capacity, shape.cost].tolist():
        graph.add_edge(tail, head, capacity=capacity, weight=cost)
    assert by_flow(from_dimod(shape.cqm())).value == nx.network_simplex(graph)[0]


@pytest.mark.parametrize("scale", [1, 0.1, 2.0**45])
def test_small_networks_with_ties_convex_arcs_and_no_solution(rng, cases, scale):
    statuses = set()
    for _ in cases(120):
        shape = random_shape(rng, int(rng.integers(2, 12)), int(rng.integers(4, 30)), rng.choice([1, 3, 70]))
        model = from_dimod(replace(shape, cost=scale * shape.cost, bend=scale * shape.bend).cqm())
        result, least = solve(model, host=None), by_lp(shape)
        statuses.add(result.status)
        assert result.method == "flow"
        assert verify(model, result)
        assert result.value == (None if least is None else pytest.approx(scale * least, abs=1e-6 * scale))
    assert statuses == {"optimal", "infeasible"}


def test_penalties_on_hubs_pass_from_shortest_paths_to_the_simplex(rng):
    """With these costs each new path passes through all the earlier ones."""
    plain, ranks = FAMILIES["assignment"](100**2, rng), np.arange(100.0)
    planted = Planted(plain.rows, 100 * plain.weight, 20 * plain.target, np.outer(ranks, ranks).ravel())
    program = problem_of(Model.from_qubo(*planted.qubo())).program
    flow = optimum(find_network(program, NEVER), NEVER)
    assert len(flow.state.basis)
    assert program.energy(flow.points[0]) == planted.lp_optimum()


@pytest.mark.parametrize("name", [*SHAPES, *FAMILIES])
def test_a_warm_start_takes_other_costs_and_bounds(rng, name):
    model = (
        from_dimod(SHAPES[name](400, rng).cqm())
        if name in SHAPES
        else Model.from_qubo(*instance(name, 400).qubo())
    )
    network = find_network(problem_of(model).program, NEVER)
    flow = optimum(network, NEVER)
    for scale in (1, 1, 0.1, 1e9, 1):
        program, is_changed = network.program, rng.random(network.program.size) < 0.05
        linear = program.linear + is_changed * scale * rng.integers(-300, 300, program.size)
        is_closed = (rng.random(program.size) < 0.01) & (program.upper < 10**6)
        program = replace(program, linear=linear, upper=np.where(is_closed, 0, program.upper))
        changed = replace(network, program=program)
        flow, cold = optimum(changed, NEVER, start=flow.state), optimum(changed, NEVER)
        assert flow.ending == cold.ending
        if flow.ending is Ending.OPTIMAL:
            assert check_optimum(program, flow.points[0], flow.certificate).is_optimal
            assert program.energy(flow.points[0]) == program.energy(cold.points[0])


class Lasting(Deadline):
    """Gives each kernel the same time, however late it begins."""

    def __init__(self, seconds):
        self.remaining = lambda: seconds


def slow_for_the_simplex(arcs, rng):
    """Too few of its arcs are convex for the ascent."""
    shape = SHAPES["random_network"](arcs, rng).with_convex_costs(rng)
    return replace(shape, bend=shape.bend * (rng.random(len(shape.bend)) < 0.45))


def test_a_flow_that_is_cut_short_returns_its_best_feasible_point(rng):
    wide = slow_for_the_simplex(50_000, rng)
    wide = replace(wide, cost=wide.cost - 900, supply=0 * wide.supply)
    partly_linear, convex = from_dimod(wide.cqm()), from_dimod(wide.with_convex_costs(rng).cqm())
    penalties = Model.from_qubo(instance("shifts", 5000).qubo()[0])
    for model, deadline in (
        (partly_linear, Lasting(0.1)),
        (convex, Lasting(0.005)),
        (penalties, Lasting(1e-9)),
    ):
        program = problem_of(model).program
        proof = answer(program, Form(find_network(program, NEVER)), deadline)
        assert (proof.certificate, proof.reason) == (None, "The flow was cut short.")
        assert program.is_feasible(proof.x)
        assert proof.energy == program.energy(proof.x) <= 0
    assert solve(penalties).value <= proof.energy < 0


def test_ctrl_c_ends_the_simplex(rng):
    model = from_dimod(slow_for_the_simplex(60_000, rng).cqm())
    with interrupted(after=0.3):
        for _ in itertools.count():
            solve(model)
