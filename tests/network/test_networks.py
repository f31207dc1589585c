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
from qpb_m2 import Model, solve, verify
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


def test_many_arcs_among_few_nodes(rng):
    """The amounts send it to the simplex, whose last pivots come from its shortlist. Greedy is exact here."""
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


def test_a_flow_that_is_cut_short_returns_its_best_feasible_point(rng):
    wide = SHAPES["random_network"](50_000, rng).with_convex_costs(rng)
    circulation = from_dimod(replace(wide, cost=wide.cost - 900, supply=0 * wide.supply).cqm())
    penalties = Model.from_qubo(instance("shifts", 5000).qubo()[0])
    for model, deadline in ((circulation, Lasting(0.3)), (penalties, Lasting(1e-9))):
        program = problem_of(model).program
        proof = answer(program, Form(find_network(program, NEVER)), deadline)
        assert (proof.certificate, proof.reason) == (None, "The flow was cut short.")
        assert program.is_feasible(proof.x)
        assert proof.energy == program.energy(proof.x) <= 0
    assert solve(penalties).value <= proof.energy < 0


def test_ctrl_c_ends_the_simplex(rng):
    model = from_dimod(SHAPES["random_network"](30_000, rng).with_convex_costs(rng).cqm())
    with interrupted(after=0.3):
        for _ in itertools.count():
            solve(model)
