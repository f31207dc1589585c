"""Models that are a network but for a few terms."""

import itertools
import re

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, milp

import qpb_m2.integrations.pyomo  # noqa: F401
from benchmarks.families import FAMILIES, instance, with_strays
from benchmarks.measure import bqm_of
from benchmarks.near import as_cqm, budgeted_assignment
from benchmarks.sources import SOURCES
from qpb_m2 import Model, detect, presolve, solve
from qpb_m2.integrations.dimod import M2Composite, from_dimod
from tests import generate, oracles
from tests.checks import point


@pytest.fixture
def near_alone(monkeypatch, leave_out):
    """Small models count as large, the other stages leave them alone, and a host gets a core of any size."""
    monkeypatch.setattr("qpb_m2._pipeline.stages.near.LARGE", 0)
    monkeypatch.setattr("qpb_m2._pipeline.stages.cores.FIRST_CORE", 1)
    monkeypatch.setattr("qpb_m2._pipeline.stages.cores.MAX_CORE_SHARE", 1)
    leave_out("presolve", "elimination", "search", "bounds", "cycles")


def small_near_qubo(rng, scale=1):
    """With small costs, so that many points tie."""
    plain = FAMILIES[rng.choice(["assignment", "shifts"])](16, rng)
    rows = plain.rows.toarray()
    if rng.random() < 0.3:
        rows = np.r_[rows, [rng.choice([-1, 0, 0, 1], 16)]]
    matrix = generate.from_cuts(rows, 2.0 * rng.integers(1, 5, len(rows)), rng.integers(-12, 1, 16))
    for _ in range(rng.integers(1, 4)):
        matrix[tuple(np.sort(rng.choice(16, 2, replace=False)))] += rng.choice([-9, -3, -1, 1, 4, 30])
    return scale * matrix


@pytest.mark.usefixtures("near_alone")
@pytest.mark.parametrize("scale", [1, 0.1, np.pi, 2.0**44])
def test_flows_alone_agree_with_enumeration(rng, cases, scale):
    proved = 0
    for _ in cases(40):
        matrix = small_near_qubo(rng, scale)
        result, least = solve(Model.from_qubo(matrix), host=None), oracles.qubo_minimum(matrix)
        assert result.status in ("optimal", "unknown")
        assert result.bound is None or result.bound <= least + 1e-12 * scale
        assert result.value in (None, pytest.approx(least, abs=1e-12 * scale))
        proved += result.method == "presolve" and result.status == "optimal"
    assert proved > 15


@pytest.mark.usefixtures("near_alone")
@pytest.mark.parametrize("scale", [1, 0.1, np.pi])
def test_a_host_on_the_core_agrees_with_enumeration(rng, cases, monkeypatch, scale):
    monkeypatch.setattr("qpb_m2._pipeline.stages.near.WORK_BEFORE_A_HOST", 0)
    monkeypatch.setattr("qpb_m2._solvers.near.fixing.MAX_FLOWS", 2)
    for _ in cases(25):
        matrix = small_near_qubo(rng, scale)
        result = solve(Model.from_qubo(-matrix, sense="max"))
        assert (result.status, result.value) == (
            "optimal",
            pytest.approx(-oracles.qubo_minimum(matrix), abs=1e-11),
        )


@pytest.mark.usefixtures("near_alone")
@pytest.mark.parametrize("work", [0, 3e6])
def test_presolve_keeps_energies_and_an_optimum(rng, cases, monkeypatch, work):
    monkeypatch.setattr("qpb_m2._pipeline.stages.near.WORK_ALONE", work)
    monkeypatch.setattr("qpb_m2._api.presolved.reduce", lambda chain, deadline: chain)
    monkeypatch.setattr("qpb_m2._solvers.near.fixing.MAX_FLOWS", 3)
    fixed = 0
    for _ in cases(40):
        matrix = small_near_qubo(rng)
        model = Model.from_qubo(matrix)
        reduced = presolve(model)
        left, offset = reduced.model.to_qubo()
        assert oracles.qubo_minimum(left.toarray(), offset) == oracles.qubo_minimum(matrix)
        anywhere = {label: int(rng.integers(2)) for label in reduced.model.variables}
        assert model.energy(reduced.restore(anywhere)) == reduced.model.energy(anywhere)
        fixed += len(reduced.removed["persistency"])
    assert fixed > 100


def small_near_cqm(rng, unit):
    """A transport table with convex costs, a product, and side constraints with any coefficients."""
    x = [dimod.Binary(k) if k < 5 else dimod.Integer(k, lower_bound=-1, upper_bound=1) for k in range(9)]
    cqm, costs = dimod.CQM(), rng.integers(-4, 5, 9).tolist()
    objective = sum(cost * each for cost, each in zip(costs, x, strict=True)) + x[7] * x[7]
    cqm.set_objective(objective + int(rng.integers(-5, 6)) * x[0] * x[4])
    for line in [*np.arange(9).reshape(3, 3), *np.arange(9).reshape(3, 3).T]:
        cqm.add_constraint_from_model(sum(x[k] for k in line), rng.choice(["<=", "==", ">="]), 1)
    for _ in range(rng.integers(1, 3)):
        side = sum(unit * size * each for size, each in zip(rng.integers(-3, 8, 9).tolist(), x, strict=True))
        cqm.add_constraint_from_model(
            side, rng.choice(["<=", "<=", ">=", "=="]), unit * int(rng.integers(0, 10))
        )
    return cqm


@pytest.mark.usefixtures("near_alone")
@pytest.mark.parametrize(("host", "unit"), [(None, 1), (None, 0.1), ("highs", 1)])
def test_side_constraints_agree_with_enumeration(rng, cases, host, unit):
    statuses = []
    for _ in cases(40):
        cqm = small_near_cqm(rng, unit)
        feasible = dimod.ExactCQMSolver().sample_cqm(cqm).record
        least = min(feasible.energy[feasible.is_feasible], default=None)
        result = solve(from_dimod(cqm), host=host)
        statuses.append(result.status)
        assert (result.status, result.value) in (
            ("unknown", None),
            ("infeasible" if least is None else "optimal", least),
        )
        reduced = presolve(from_dimod(cqm))
        assert solve(reduced.model, presolve=False).value == least
    assert "infeasible" in statuses
    assert statuses.count("unknown") < (4 if host is None else 1)


def by_milp(planted, pairs, weight):
    """HiGHS on the hidden rows, with a unit step for each level and a column for each stray."""
    rows, size = planted.rows.tocoo(), len(planted.cost)
    owner = np.sort(rows.row)
    lowest = -np.bincount(rows.row, rows.data < 0, rows.shape[0])
    miss = lowest[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner) - planted.target[owner]
    steps = sp.coo_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(lowest), len(owner)))
    both = sp.coo_array(
        (np.ones(pairs.size), (np.arange(len(pairs)).repeat(2), pairs.ravel())), (len(pairs), size)
    )
    matrix = sp.block_array([[rows, -steps, None], [both, None, -sp.eye_array(len(pairs))]])
    cost = np.r_[planted.cost, planted.weight[owner] * (2 * miss + 1), np.full(len(pairs), weight)]
    sides = np.r_[lowest, np.full(len(pairs), -np.inf)], np.r_[lowest, np.ones(len(pairs))]
    found = milp(
        cost,
        constraints=(matrix, *sides),
        bounds=Bounds(0, 1),
        integrality=np.arange(len(cost)) < size,
        options={"mip_rel_gap": 0},
    )
    x = np.rint(found.x[:size])
    return planted.energy(x) + weight * x[pairs].prod(axis=1).sum()


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("family", ["assignment", "routing", "shifts", "laminar"])
def test_strays_on_the_optimum_are_proved_without_a_host(rng, family, count):
    planted = FAMILIES[family](500, rng)
    matrix, offset = planted.qubo()
    pairs = np.sort(
        rng.choice(np.flatnonzero(point(solve(Model.from_qubo(matrix)))), (count, 2), replace=False)
    )
    matrix = matrix + sp.csr_array((np.full(count, 500.0), pairs.T), matrix.shape)
    result = solve(Model.from_qubo(matrix, offset), host=None)
    assert (result.status, result.value) == ("optimal", by_milp(planted, pairs, 500))


@pytest.mark.parametrize("budgets", [1, 3])
def test_budgets_agree_with_highs_on_the_whole(rng, budgets):
    cost, rows = budgeted_assignment(36 // budgets + 4, budgets, rng)
    least = milp(cost, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}).fun
    lines = []
    result = solve(from_dimod(as_cqm(cost, rows)), log=lines.append)
    assert (result.status, result.value) == ("optimal", round(least))
    assert any("near network" in line for line in lines)


def test_capacities_with_slacks_are_bounded_as_well_as_by_their_lp(rng):
    source = SOURCES["generalised assignment"](1000, rng)
    relaxed = milp(source.cost, constraints=(source.rows, source.lower, source.upper), bounds=Bounds(0, 1))
    result = solve(Model.from_qubo(*source.penalised().disguised(rng).qubo()), host=None)
    assert result.bound == pytest.approx(relaxed.fun, rel=0.02)


def test_an_expanded_square_with_any_coefficients_is_an_extra(rng):
    plain, uses = FAMILIES["assignment"](400, rng), np.zeros(400)
    uses[rng.choice(400, 60, replace=False)] = rng.integers(1, 9, 60)
    rows = sp.csr_array(sp.vstack([plain.rows, uses[None]]))
    planted = type(plain)(rows, np.r_[plain.weight, 7], np.r_[plain.target, 40], plain.cost)
    model = Model.from_qubo(*planted.qubo())
    assert "It is a network but for this term:\n  7 * (" in str(detect(model))
    result = solve(model, host=None)
    assert (result.status, result.value) == ("optimal", solve(model, presolve=False).value)


@pytest.mark.parametrize("host", [None, "highs", "scip_direct"])
def test_a_pyomo_model_with_a_product_a_square_and_a_budget(rng, host):
    cost, uses = rng.integers(1, 99, (2, 15, 15)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(15), range(15), domain=pyo.Binary)
    m.rows = pyo.Constraint(range(15), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.budget = pyo.Constraint(expr=sum(uses[i][j] * m.x[i, j] for i, j in m.x) <= 600)
    load = sum(200 * (sum(m.x[:, j]) - 1) ** 2 for j in range(15))
    extras = -40 * m.x[0, 1] * m.x[2, 3] + 3 * (2 * m.x[4, 4] + 3 * m.x[5, 6] - m.x[7, 1] - 3) ** 2
    m.cost = pyo.Objective(expr=sum(cost[i][j] * m.x[i, j] for i, j in m.x) + load + extras)
    solver = pyo.SolverFactory("qpb_m2")
    pyo.assert_optimal_termination(solver.solve(m, host=host))
    assert pyo.value(m.cost) == solve(solver.last_model, presolve=False).value


def test_the_child_gets_a_small_core(rng):
    clean = FAMILIES["assignment"](4900, rng).qubo()[0]
    matrix = with_strays(clean, np.flatnonzero(point(solve(Model.from_qubo(clean)))), 30, rng)
    assert len(presolve(Model.from_qubo(matrix)).model.variables) < 500
    child = dimod.TrackingComposite(dimod.RandomSampler())
    sampleset = M2Composite(child).sample(bqm_of(matrix), num_reads=1)
    assert sum(len(call["bqm"]) for call in child.inputs) < 500
    assert sampleset.first.energy == bqm_of(matrix).energy(sampleset.first.sample)


def listed_pairs(text):
    return {tuple(map(int, pair)) for pair in re.findall(r"\* x(\d+) \* x(\d+)", text)}


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("family", ["assignment", "routing", "shifts", "laminar"])
def test_detection_lists_a_typing_slip(rng, cases, family, real):
    found = slips = 0
    for seed in cases(12):
        planted = instance(family, 300, seed)
        matrix = (planted.with_real_numbers(rng) if real else planted).qubo()[0].toarray()
        pairs = np.argwhere(np.triu((matrix != 0) == bool(seed % 3), 1))
        i, j = pairs[rng.integers(len(pairs))].tolist()
        matrix[i, j] = [77, 0, -3 * matrix[i, j]][seed % 3]
        if not (detection := detect(Model.from_qubo(matrix))):
            slips += 1
            assert "It is a network but for" in str(detection)
            found += listed_pairs(str(detection)) == {(i, j)}
    assert found >= 0.8 * slips > 0


def test_a_listing_shows_the_coupling_that_was_meant():
    cells = list(itertools.product("abcd", range(4)))
    names = {cell: f"{cell[0]}{cell[1]}" for cell in cells}
    pairs = {
        (names[u], names[v]): 20 for u, v in itertools.combinations(cells, 2) if u[0] == v[0] or u[1] == v[1]
    }
    text = str(detect(Model.from_ising({}, pairs | {("b1", "b3"): 2})))
    assert "but for this term:\n  -18 * b1 * b3; their coupling is 2, and the network's 20\n" in text
    assert "but for" not in str(detect(Model.from_qubo(generate.hard_core())))
