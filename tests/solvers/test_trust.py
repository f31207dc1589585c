"""A host's word counts only as far as its tolerances allow."""

import itertools

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.truth.adapters import ScipyHost
from qpb_m2 import Model, Result, solve
from qpb_m2.integrations.dimod import M2Sampler, from_dimod
from tests import generate, oracles
from tests.checks import point
from tests.integrations.pyomo.models import legacy, modern
from tests.solvers.test_host import Claims

pytestmark = pytest.mark.usefixtures("host_alone")


def test_prices_beside_a_penalty():
    weights, prices = np.array([12, 11, 9, 8]), [0.2, 0.7, 0.88, 0.85]
    matrix = generate.from_cuts(weights[None], np.array([2e6]), prices + 1e6 * weights * (weights - 40))
    result = solve(Model.from_qubo(matrix, 4e8))
    assert (result.status, result.value) == ("optimal", pytest.approx(1.05, abs=1e-6))
    assert result.bound <= result.value


def test_five_spins_in_tenths_are_proved():
    J = {(1, 0): 0.2, (2, 0): -0.3, (2, 1): 0.1, (3, 0): -0.1, (3, 1): -0.3, (3, 2): -0.3, (0, 4): 0.1}
    sampleset = M2Sampler().sample_ising({}, J)
    assert (sampleset.info["qpb_m2"]["status"], sampleset.first.energy) == ("optimal", pytest.approx(-0.8))


def test_cents_give_the_host_the_model_in_integers():
    cents, whole = (Model.from_qubo(generate.hard_core() * unit / 2).to_milp() for unit in (0.01, 1))
    assert cents.cost.tolist() == whole.cost.tolist()


def test_a_large_term_does_not_blur_a_small_model_for_a_host(rng):
    small = generate.hard_core(8) * rng.uniform(0.5, 1.5, (8, 8)) * 1e-3
    matrix = np.pad(small, (0, 1))
    matrix[8, 8], matrix[0, 8] = -1e18, 1e-9
    result = solve(Model.from_qubo(matrix), presolve=False)
    x = point(result)[:8]
    assert result.status == "feasible" or x @ small @ x == pytest.approx(oracles.qubo_minimum(small))
    result = solve(Model.from_qubo(matrix))
    x = point(result)[:8]
    assert (result.status, x @ small @ x) == ("optimal", pytest.approx(oracles.qubo_minimum(small)))


def test_expanding_a_square_does_not_round_a_price_away():
    m, solver = pyo.ConcreteModel(), legacy()
    m.a, m.b = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=(987654321 * m.a + 987654323 * m.b - 987654322) ** 2 + 3 * m.a + 4 * m.b)
    for cost in (4, 5):
        solver.solve(m)
        assert solver.last_result.bound <= cost <= solver.last_result.value
        assert solver.last_result.status == "feasible" or solver.last_result.value == cost
        m.cost.expr += 2 * m.a


def test_presolve_does_not_round_exact_data():
    """Fixing a would leave b with a cost of 2**53 + 1."""
    big = 2.0**52
    matrix = np.pad(generate.hard_core(6), (0, 4))
    matrix[6:, 6:] = [[-big - 9, 0, 0, big], [0, -big - 9, 0, big], [0, 0, 0, 0], [0, 0, 0, 1]]
    matrix[0, 9], matrix[1, 9] = -big, -big
    result = solve(Model.from_qubo(matrix))
    least = oracles.exact_minimum(matrix)
    assert result.status == "feasible" or oracles.exact_energy(matrix, point(result)) == least


def knapsack(weights, capacity):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(len(weights)))
    cqm.set_objective((k, -1 - k) for k in range(len(weights)))
    cqm.add_constraint_from_iterable(enumerate(weights), "<=", capacity)
    return from_dimod(cqm)


@pytest.mark.parametrize("host", ["highs", ScipyHost()], ids=["highs", "own"])
@pytest.mark.parametrize("size", [1e9, 1e15, 2**0.5])
def test_a_row_is_kept_to_its_last_digit(host, size):
    last = 1 if size > 2 else 1e-9
    weights = [size + last * k for k in (1, 2, 5, 7)]
    capacity = 2 * size + 8.5 * last if size < 2 else 2 * size + 8
    best = max(
        a + b + 2 for a, b in itertools.combinations(range(4), 2) if weights[a] + weights[b] <= capacity
    )
    result = solve(knapsack(weights, capacity), host=host)
    assert (result.status, result.value) == ("optimal", -best)


def test_a_point_that_breaks_a_row_is_never_returned():
    everything = Result("optimal", dict.fromkeys(range(3), 1))
    result = solve(knapsack([10**9, 10**9 + 1, 3], 2 * 10**9 + 3), host=Claims(everything))
    assert (result.status, result.assignment) == ("feasible", dict.fromkeys(range(3), 0))
    assert "break a constraint" in result.reason


def test_infeasible_is_not_believed_beside_a_feasible_point(refuted):
    result = solve(knapsack([2, 3, 4], 5), host=Claims(Result("infeasible")))
    assert (result.status, result.bound) == ("feasible", -6)
    assert "the bound inf" in refuted.pop()


@pytest.mark.parametrize("host", ["highs", "appsi_highs", "scip_direct"])
def test_a_tiny_row_beside_a_continuous_variable(host):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 5)), pyo.Var(bounds=(0, 1))
    m.cost, m.row = pyo.Objective(expr=m.x + m.y), pyo.Constraint(expr=3e-7 * m.x >= 6e-7)
    assert modern(host=host).solve(m).incumbent_objective == 2
    m.cost.expr, m.tied = m.x + 1e7 * m.y, pyo.Constraint(expr=m.y >= 6e-7 * m.x)
    assert modern(host=host).solve(m).incumbent_objective == pytest.approx(14)


@pytest.mark.parametrize("host", ["highs", "scip_direct"])
@pytest.mark.parametrize("big", [1e4, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("most", [None, 50])
def test_a_big_m_on_a_continuous_variable(rng, host, big, most):
    opening, unit, need = rng.integers(50, 99, 4), rng.uniform(1, 9, 4), 0.004
    m = pyo.ConcreteModel()
    m.y, m.r = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4), bounds=(0, most))
    m.cost = pyo.Objective(expr=sum(opening[k] * m.y[k] + unit[k] * m.r[k] for k in range(4)))
    m.link = pyo.Constraint(range(4), rule=lambda m, k: m.r[k] <= big * m.y[k])
    m.need = pyo.Constraint(expr=sum(m.r.values()) >= need)
    assert modern(host=host).solve(m).incumbent_objective == pytest.approx((opening + need * unit).min())


def test_wide_integers_under_a_square():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 10**6))
    m.cost = pyo.Objective(expr=(2 * m.x[0] + 3 * m.x[1] - 700001) ** 2 + m.x[0])
    assert modern().solve(m, time_limit=60).incumbent_objective == 1


@pytest.mark.parametrize("numbers", ["small", "wide", "real"])
def test_squares_that_pull_each_other_far_from_their_centres(rng, cases, numbers):
    x = oracles.points(12)
    for _ in cases(4):
        rows = rng.integers(1, {"small": 9, "wide": 10**4, "real": 99}[numbers], (3, 12)).astype(float)
        rows *= rng.uniform(0.9, 1.1, rows.shape) if numbers == "real" else 1
        targets, costs = np.rint(rows.sum(axis=1) * [0.1, 0.5, 0.9]), rng.integers(-99, 99, 12)
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(12), domain=pyo.Binary)
        variables = np.array(list(m.x.values()))
        m.cost = pyo.Objective(expr=costs @ variables + sum((rows @ variables - targets) ** 2))
        least = (x @ costs + ((x @ rows.T - targets) ** 2).sum(axis=1)).min()
        assert modern().solve(m).incumbent_objective == pytest.approx(least, rel=1e-13)


def test_infeasible_is_confirmed_on_the_copy_where_rows_are_decimals():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(-1, 3))
    m.cost = pyo.Objective(expr=-m.x[0] * m.x[1] + m.x[1] * m.x[2] + m.x[0] * m.x[2])
    m.row = pyo.Constraint(expr=sum(0.1 * x for x in m.x.values()) + 8347.5 == 8348.1)
    assert modern(host="scip_direct").solve(m).incumbent_objective == -9
