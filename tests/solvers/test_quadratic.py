"""Models whose products no linear host takes well: they are proved through the default host, and truly."""

from itertools import islice, product

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks import programs
from benchmarks.truth.adapters import by_solve
from benchmarks.truth.exact import fault_in
from benchmarks.truth.kinds import KINDS
from qpb_m2 import HostError, ranked, solve
from qpb_m2._internal import has_convex_objective, problem_of
from qpb_m2._reformulate.milp import Centred, plain_program
from qpb_m2._solvers.hosts import attempts, named_host
from qpb_m2.integrations.dimod import from_dimod
from tests.integrations.pyomo.models import modern

pytestmark = pytest.mark.usefixtures("host_alone")
quadratic_hosts = pytest.mark.parametrize("host", ["auto", "gurobi", "gurobi_direct"])


@pytest.fixture
def no_linear_model(monkeypatch):
    monkeypatch.setattr(attempts, "linear_answers", lambda *_: pytest.fail("it fell back on a linear model"))


def least_on(cqm, points):
    """Of the feasible ones among some points."""
    samples = np.array(list(points)), list(cqm.variables)
    is_feasible = np.ones(len(samples[0]), bool)
    for constraint in cqm.constraints.values():
        excess = constraint.lhs.energies(samples) - constraint.rhs
        is_feasible &= {"<=": excess, ">=": -excess, "==": abs(excess)}[constraint.sense.value] <= 1e-7
    return cqm.objective.energies(samples)[is_feasible].min()


@quadratic_hosts
@pytest.mark.parametrize("has_copies", [False, True])
def test_a_portfolio_of_whole_shares(rng, host, has_copies, no_linear_model):
    seed = rng.integers(10**9)
    plain, cqm = (programs.portfolio(2, np.random.default_rng(seed), each) for each in (False, has_copies))
    result = solve(from_dimod(cqm), host=host)
    points = product(*(range(int(plain.upper_bound(v)) + 1) for v in plain.variables))
    assert (result.status, result.value) == ("optimal", pytest.approx(least_on(plain, points), rel=1e-12))


@quadratic_hosts
def test_least_squares_over_integers_without_bounds(rng, cases, host):
    for _ in cases(2):
        result = solve(from_dimod(cqm := programs.least_squares(4, rng)), host=host)
        near = product(*(range(result.assignment[v] - 4, result.assignment[v] + 5) for v in cqm.variables))
        assert (result.status, result.value) == ("optimal", pytest.approx(least_on(cqm, near), abs=1e-9))


@pytest.mark.parametrize("tilt", [0, 1e-11, -1e-11])
def test_points_that_tie_for_the_host_are_told_apart(tilt, no_linear_model):
    cqm, (x, y) = dimod.CQM(), (dimod.Integer(name, lower_bound=-50, upper_bound=50) for name in "xy")
    cqm.set_objective(np.pi * x * x + np.e * y * y + x * y / 7 + tilt * x)
    cqm.add_constraint(x * y >= 11)
    result = solve(from_dimod(cqm))
    assert result.status == "optimal"
    assert result.value == pytest.approx(least_on(cqm, product(range(-50, 51), repeat=2)), abs=1e-13)


@pytest.mark.parametrize("host", ["scip", "gurobi"])
def test_integers_far_from_zero_under_heavy_squares(host):
    """Counted from 0, these ended at a false optimum. Gurobi calls the last infeasible."""
    for seed in (27, 72, 211, 288, 392, 430, 2128):
        model = KINDS["wide products"](np.random.default_rng([seed, list(KINDS).index("wide products")]))
        assert fault_in(model, by_solve(model, False, host)) is None


def test_many_ties_fall_back_on_a_linear_model():
    cqm, x = dimod.CQM(), [dimod.Integer(k, upper_bound=3) for k in range(6)]
    cqm.set_objective(dimod.quicksum(-np.pi * a * b - np.e * a * a for a in x for b in x))
    cqm.add_constraint(dimod.quicksum(x) <= 7)
    result = solve(from_dimod(cqm))
    assert (result.status, result.value) == ("optimal", pytest.approx(-49 * np.pi - 6 * 19 * np.e))


@quadratic_hosts
def test_squares_and_products_in_rows_without_bounds(host):
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective(y)
    cqm.add_constraint(y * y >= 5.5)
    assert solve(from_dimod(cqm), host=host).value == 3
    cqm.set_objective(3 * x + 7 * y)
    cqm.add_constraint(x * y >= 1000)
    result = solve(from_dimod(cqm), host=host)
    assert (result.status, result.value) == ("optimal", least_on(cqm, product(range(120), repeat=2)))
    with pytest.raises(HostError, match="a linear host cannot take"):
        solve(from_dimod(cqm), host="highs")


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_portfolio_of_two_assets_out_of_five_with_real_weights(rng, scale):
    risk, m = np.cov(rng.normal(0, 0.05, (5, 12))) * scale, pyo.ConcreteModel()
    m.w, m.held = pyo.Var(range(5), bounds=(0, 1)), pyo.Var(range(5), domain=pyo.Binary)
    m.risk = pyo.Objective(expr=sum(risk[i, j] * m.w[i] * m.w[j] for i in m.w for j in m.w))
    m.all, m.few = pyo.Constraint(expr=sum(m.w.values()) == 1), pyo.Constraint(expr=sum(m.held.values()) <= 2)
    m.only = pyo.Constraint(range(5), rule=lambda m, k: m.w[k] <= m.held[k])
    solver = modern()
    solver.solve(m)

    def best_of(i, j):
        share = np.clip((risk[j, j] - risk[i, j]) / (risk[i, i] + risk[j, j] - 2 * risk[i, j]), 0, 1)
        return share**2 * risk[i, i] + 2 * share * (1 - share) * risk[i, j] + (1 - share) ** 2 * risk[j, j]

    least = min(best_of(i, j) for i in range(5) for j in range(i))
    assert (solver.last_result.status, pyo.value(m.risk)) == ("optimal", pytest.approx(least, rel=1e-5))
    assert solver.last_result.bound <= least


def test_soft_budgets_in_real_numbers_are_ranked(rng):
    cqm = programs.soft_tour(4, rng)
    for constraint in list(cqm.constraints.values())[:4]:
        constraint.lhs.mark_discrete()
    energies = np.sort(dimod.ExactCQMSolver().sample_cqm(cqm).record.energy)
    for host in ("auto", "highs"):
        values = [result.value for result in islice(ranked(from_dimod(cqm), host=host), 3)]
        assert values == pytest.approx(energies[:3], abs=1e-5)


def test_the_centred_program_has_the_same_values(rng):
    problem = problem_of(from_dimod(programs.portfolio(6, rng, has_copies=True)))
    near, x = np.tile(rng.integers(0, 100, (2, 6)), 2).astype(float)
    centred = Centred(plain_program(problem), near)
    assert (len(centred.objective.squares), len(centred.objective.couplings.values)) == (6, 0)
    energy = centred.constant + centred.objective.energy(x - near)
    assert energy == pytest.approx(problem.program.energy(x), rel=1e-12)


def test_convexity_agrees_with_the_eigenvalues(rng, cases):
    verdicts = set()
    for _ in cases(30):
        root, x = rng.normal(size=(rng.integers(2, 7), 5)), list(dimod.Integers(range(5)))
        matrix = root.T @ root - rng.choice([0, 1e-6, 0.3]) * np.eye(5)
        model = from_dimod(dimod.quicksum(matrix[i, j] * x[i] * x[j] for i in range(5) for j in range(5)))
        verdicts.add(verdict := has_convex_objective(problem_of(model).program))
        assert verdict == (np.linalg.eigvalsh(matrix)[0] > -1e-9)
    assert verdicts == {False, True}


@pytest.mark.parametrize(
    ("make", "size", "options", "banner"),
    [
        (programs.portfolio, 3, {}, "SCIP"),
        (programs.soft_tour, 12, {}, "SCIP"),
        (lambda size, rng: programs.as_cqm(programs.wide_knapsack(size, rng)), 40, {}, "SCIP"),
        (
            lambda size, rng: programs.as_cqm(programs.wide_knapsack(size, rng)),
            40,
            {"presolve": "on"},
            "HiGHS",
        ),
        (programs.quadratic_knapsack, 12, {}, "HiGHS"),
        (programs.convex_costs, 4, {}, "HiGHS"),
        (programs.job_shop, 3, {}, "HiGHS"),
    ],
)
def test_the_choice_of_auto(rng, make, size, options, banner):
    log = []
    assert (
        solve(from_dimod(make(size, rng)), host=named_host("auto", options, log.append)).status == "optimal"
    )
    assert [name for name in ("SCIP", "HiGHS") if name in "".join(log)] == [banner]
