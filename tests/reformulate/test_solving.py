"""Penalty QUBOs are solved through their rows, and the answer is the QUBO's own optimum."""

import dimod
import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from benchmarks.families import Planted
from benchmarks.sources import SOURCES, Source
from benchmarks.truth.adapters import ScipyHost
from qpb_m2 import Model, recover, solve
from qpb_m2.integrations.dimod import M2Composite, M2Sampler, from_dimod
from tests import oracles
from tests.checks import point
from tests.integrations.pyomo.models import modern

pytestmark = pytest.mark.usefixtures("with_and_without_solvers")


def optimum_of(source):
    rows = LinearConstraint(source.rows, source.lower, source.upper)
    found = milp(
        source.cost, constraints=rows, bounds=Bounds(0, 1), integrality=1, options={"mip_rel_gap": 0}
    )
    return round(found.fun) if found.success else None


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize("host", ["highs", ScipyHost()], ids=["highs", "own"])
def test_the_qubo_has_the_optimum_of_its_source(rng, name, host):
    drawn = (SOURCES[name](50 if host == "highs" else 32, rng) for _ in range(20))
    source = next(
        source for source in drawn if optimum_of(source) is not None
    )  # a small one may be infeasible
    result = solve(Model.from_qubo(*source.penalised().disguised(rng).qubo()), host=host)
    assert (result.status, result.value) == ("optimal", optimum_of(source))


def coded(rng, kind, room):
    """A slack's coefficients, and its own terms as a QUBO."""
    strength = rng.choice([1, 6, 60])
    if kind == "binary":
        powers = [2**k for k in range(room.bit_length() - 1)]
        return [*powers, room - sum(powers)], 0
    if kind == "order":
        return [1] * room, strength * (np.diag([0] + [1] * (room - 1)) - np.eye(room, k=1))
    if kind == "one-hot":
        return list(range(room + 1)), strength * (np.ones((room + 1, room + 1)) - 2 * np.eye(room + 1))
    return [1] * room, 0


def complemented(rng, matrix):
    sign, order = rng.choice([-1, 1], len(matrix)), rng.permutation(len(matrix))
    pairs = np.triu(matrix + matrix.T, 1)
    linear = sign * (matrix.diagonal() + (pairs + pairs.T) @ (sign < 0))
    return (pairs * np.outer(sign, sign) + np.diag(linear))[order][:, order]


@pytest.mark.parametrize("kind", ["binary", "unary", "order", "one-hot"])
@pytest.mark.parametrize("numbers", ["integer", "cents", "real"])
def test_any_penalty_however_weak_agrees_with_enumeration(rng, cases, kind, numbers):
    paid = 0
    for _ in cases(25):
        size, room, unit = 8, int(rng.integers(2, 6)), rng.choice([1, 1, 1, 2])
        bits, own = coded(rng, kind, room)
        main = rng.integers(-1, 5, size) if rng.random() < 0.5 else rng.choice([1, 3]) * np.ones(size)
        rows = np.array(
            [[*main, *(unit * np.array(bits))], [*(rng.random(size) < 0.5), *[0] * len(bits)]], float
        )
        weights, target = (
            rng.choice([1.0, 4, 50], 2),
            np.array([unit * room + rng.integers(2), rng.integers(1, 3)], float),
        )
        planted = Planted(
            sp.csr_array(rows), weights, target, np.r_[rng.integers(-30, 9, size), [0] * len(bits)]
        )
        matrix = planted.qubo()[0].toarray()
        matrix[size:, size:] += own
        matrix = complemented(rng, matrix) * {"integer": 1, "cents": 0.01, "real": np.e}[numbers]
        model, least = Model.from_qubo(matrix), oracles.qubo_minimum(matrix)
        result = solve(model)
        assert (result.status, result.value) == ("optimal", pytest.approx(least, abs=1e-9))
        assert solve(model, host=None).bound <= least + 1e-9
        paid += bool(recover(model).broken(result.assignment))
    assert paid


@pytest.mark.parametrize("kind", ["binary", "unary", "order", "one-hot"])
def test_an_assignment_with_capacities_needs_no_host(rng, kind):
    tasks, agents, room = 20, 4, 6
    costs, (bits, own) = rng.integers(1, 30, (tasks, agents)), coded(rng, kind, room)
    once = np.c_[np.kron(np.eye(tasks), np.ones(agents)), np.zeros((tasks, agents * len(bits)))]
    loads = np.c_[np.kron(np.ones(tasks), np.eye(agents)), -np.kron(np.eye(agents), bits)]
    planted = Planted(
        sp.csr_array(np.r_[once, loads]),
        np.full(tasks + agents, 300.0),
        np.r_[np.ones(tasks), np.zeros(agents)],
        np.r_[costs.ravel(), np.zeros(agents * len(bits))],
    )
    matrix, offset = planted.qubo()
    matrix = matrix.toarray()
    if kind in ("order", "one-hot"):
        matrix[costs.size :, costs.size :] += np.kron(np.eye(agents), own / np.abs(own).max() * 600)
        offset += agents * 600 * (kind == "one-hot")
    seats = costs.repeat(room, axis=1)
    result = solve(Model.from_qubo(matrix, offset), host=None)
    assert (result.status, result.value) == ("optimal", seats[linear_sum_assignment(seats)].sum())
    assert solve(Model.from_qubo(complemented(rng, matrix)), host=None).status == "optimal"


@pytest.mark.parametrize("limit", [6, 7])
def test_a_slack_in_other_units_needs_no_host_and_no_child(limit):
    cqm, (x, y, z) = dimod.CQM(), dimod.Binaries("xyz")
    cqm.set_objective(-3 * x - 2 * y - z)
    cqm.add_constraint(3 * x + 3 * y + 3 * z <= limit)
    bqm, child = dimod.cqm_to_bqm(cqm)[0], dimod.TrackingComposite(dimod.ExactSolver())
    for sampler in (M2Sampler(host=None), M2Composite(child)):
        sampleset = sampler.sample(bqm)
        assert (sampleset.first.energy, sampleset.info["qpb_m2"]["status"]) == (-5, "optimal")
    assert not child.inputs


@pytest.mark.parametrize("penalty", [1, 9, 20])
def test_conflicts_of_any_strength_agree_with_enumeration(rng, cases, penalty):
    for _ in cases(20):
        edges = np.triu(rng.random((12, 12)) < rng.choice([0.3, 0.7]), 1)
        others = np.triu(rng.integers(-3, 4, (12, 12)) * (rng.random((12, 12)) < 0.1), 1)
        matrix = complemented(rng, penalty * edges + others - np.diag(rng.integers(1, 12, 12)))
        result = solve(Model.from_qubo(matrix), presolve=False)
        assert (result.status, result.value) == ("optimal", oracles.qubo_minimum(matrix))


def test_an_independent_set_is_proved_through_its_cliques():
    graph = nx.random_geometric_graph(250, 0.11, seed=2)
    result = solve(Model.from_qubo(nx.to_numpy_array(graph) - np.eye(250)), time_limit=60)
    cliques = sp.csr_array([np.isin(range(250), clique) for clique in nx.find_cliques(graph)])
    assert (result.status, result.value) == ("optimal", optimum_of(Source.of(-np.ones(250), (cliques, 0, 1))))
    assert not graph.subgraph(np.flatnonzero(point(result))).edges


@pytest.mark.parametrize("way", ["typed square", "soft row", "weak soft row"])
def test_typed_squares_and_soft_rows_reach_the_host_as_rows(rng, way):
    source = SOURCES["knapsack"](120, rng)
    weights, capacity = source.rows.toarray()[0].tolist(), source.upper[0]
    if way == "typed square":
        m = pyo.ConcreteModel()
        m.x, m.s = pyo.Var(range(120), domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(0, capacity))
        load = sum(weight * m.x[k] for k, weight in enumerate(weights))
        m.cost = pyo.Objective(
            expr=sum(source.cost[k] * m.x[k] for k in m.x) + 1e6 * (load + m.s - capacity) ** 2
        )
        assert modern().solve(m, time_limit=60).incumbent_objective == optimum_of(source)
        return
    cqm, price = dimod.CQM(), 600 if way == "soft row" else 0.01
    cqm.add_variables("BINARY", range(120))
    cqm.set_objective(enumerate(source.cost.tolist()))
    cqm.add_constraint_from_iterable(enumerate(weights), "<=", capacity, weight=price, penalty="quadratic")
    best = np.r_[0.0, np.full(int(sum(weights)), np.inf)]  # by load
    for cost, weight in zip(source.cost, map(int, weights), strict=True):
        best[weight:] = np.minimum(best[weight:], best[:-weight] + cost)
    least = (best + price * np.maximum(np.arange(len(best)) - capacity, 0) ** 2).min()
    result = solve(from_dimod(cqm), time_limit=60)
    assert (result.status, result.value) == ("optimal", pytest.approx(least))


def test_wide_integers_multiplied_out_by_dimod():
    x, y = (dimod.Integer(label, upper_bound=10**6) for label in "xy")
    result = solve(from_dimod((2 * x + 3 * y - 700001) ** 2 + x), time_limit=60)
    assert (result.status, result.value) == ("optimal", 1)


def test_givens_that_presolve_fixes_do_not_blur_the_rows_of_a_sudoku(rng):
    cells = np.arange(9**3).reshape(9, 9, 9)
    boxes = cells.reshape(3, 3, 3, 3, 9).transpose(0, 2, 4, 1, 3)
    rows = np.vstack(
        [np.moveaxis(cells, axis, 2).reshape(-1, 9) for axis in range(3)] + [boxes.reshape(-1, 9)]
    )
    bqm = dimod.BQM("BINARY")
    for row in rows.tolist():
        bqm.add_linear_equality_constraint([(v, 1) for v in row], 1, -1)
    for r, c in (divmod(int(cell), 9) for cell in rng.choice(81, 21, replace=False)):
        bqm.fix_variable(int(cells[r, c, (3 * r + r // 3 + c) % 9]), 1)
    result = solve(from_dimod(bqm), time_limit=60)
    assert (result.status, result.value) == ("optimal", 0)
