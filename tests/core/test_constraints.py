"""When a row holds: exactly for integers, and up to the rounding of its numbers for decimals."""

import itertools
from fractions import Fraction

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest

from qpb_m2 import ModelError, solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2.integrations.dimod import from_dimod
from tests.checks import by_flow
from tests.integrations.pyomo.models import legacy


def one_row(weights, sense, bound, constant=0):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(len(weights)))
    row = dimod.BQM(dict(enumerate(map(float, weights))), {}, float(constant), "BINARY")
    cqm.add_constraint_from_model(row, sense, float(bound))
    return problem_of(from_dimod(cqm)).program


@pytest.mark.parametrize("unit", [1, 2**40, Fraction(1, 100), Fraction(3, 10**7), Fraction(1, 3)], ids=str)
@pytest.mark.parametrize("largest", [9, 10**9])
def test_rows_hold_as_they_do_in_fractions(rng, cases, unit, largest):
    for _ in cases(40):
        weights = [unit * int(k) for k in rng.integers(-largest, largest, 4)]
        constant = unit * int(rng.choice([0, rng.integers(10**10)]))
        bound = sum(weights[: rng.integers(5)]) + constant + unit * int(rng.integers(-1, 2))
        sense = rng.choice(["<=", ">=", "=="])
        program = one_row(weights, sense, bound, constant)
        for x in itertools.product((0, 1), repeat=4):
            excess = sum(itertools.compress(weights, x)) + constant - bound
            holds = {"<=": excess <= 0, ">=": excess >= 0, "==": excess == 0}[sense]
            assert program.is_feasible(np.array(x, float)) == holds


def test_a_unit_counts_beside_integers_that_float64_cannot_add():
    program = one_row([2**60, 1], "<=", 2**60)
    assert [program.is_feasible(np.array(x, float)) for x in ([1, 0], [1, 1])] == [True, False]
    assert not one_row([2**60, 2**60], "<=", 2**60, constant=1).is_feasible(np.array([1.0, 0]))
    with pytest.raises(ModelError, match="1152921504606846975, an integer that float64 cannot hold"):
        one_row([2**60, 1], "<=", 2**60, constant=1)


def test_a_bound_from_a_subtraction_means_what_it_says():
    assert one_row([0.1] * 3, "<=", 100.3 - 100).is_feasible(np.ones(3))


@pytest.mark.parametrize("big", [10**9, 10**18])
@pytest.mark.parametrize("fixed", [1, 0.5])
def test_a_big_m_row_is_not_met_for_free(big, fixed):
    m, solver = pyo.ConcreteModel(), legacy()
    m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var()
    m.x.fix(fixed)
    m.cost, m.link = pyo.Objective(expr=100 * m.y), pyo.Constraint(expr=m.x <= big * m.y)
    solver.solve(m)
    assert (m.y.value, solver.last_result.value) == (1, 100)
    assert verify(solver.last_model, solver.last_result)


@pytest.mark.parametrize("sense", ["<=", "=="])
def test_a_constant_in_a_row_keeps_its_rounding(sense):
    x, cqm = dimod.Integer("x", upper_bound=100), dimod.CQM()
    cqm.set_objective(-x)
    cqm.add_constraint_from_model(0.01 * x + 250000.1, sense, 250000.3)
    assert by_flow(from_dimod(cqm)).value == -20


ROWS = {
    "fixed variables": lambda m: 0.01 * m.x + 2500000.1 * m.one <= 2500000.3 * m.one,
    "fixed decimals": lambda m: 0.01 * m.x + m.low - m.high <= 0,
    "parameters": lambda m: 0.01 * m.x <= (m.q - m.p) / 1,
    "a named expression": lambda m: m.e - 2500000.3 == 0,
}


@pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)
def test_what_pyomo_folds_keeps_its_rounding(row):
    m = pyo.ConcreteModel()
    m.x, m.one, m.low, m.high = pyo.Var(domain=pyo.Integers, bounds=(0, 99)), pyo.Var(), pyo.Var(), pyo.Var()
    m.one.fix(1), m.low.fix(2500000.1), m.high.fix(2500000.3)
    m.p, m.q = (pyo.Param(initialize=value, mutable=True) for value in (2500000.1, 2500000.3))
    m.e = pyo.Expression(expr=0.01 * m.x + m.p)
    m.cost, m.row = pyo.Objective(expr=-m.x), pyo.Constraint(expr=row(m))
    legacy(host=None).solve(m)
    assert m.x.value == 20


def test_a_spin_that_its_bounds_fix_keeps_its_value():
    m = pyo.ConcreteModel()
    m.s, m.x = pyo.Var(domain=[-1, 1], bounds=(-1, -1)), pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=3 * m.s + m.s * m.x)
    assert legacy().solve(m).problem.upper_bound == pyo.value(m.cost) == -4


def test_the_flows_answer_to_a_soft_row_verifies():
    a, x, cqm = dimod.Binary("a"), dimod.Integer("x", upper_bound=5), dimod.CQM()
    cqm.set_objective(1.1 * (x - a) ** 2)
    cqm.add_constraint(0.3 * a - 0.3 * x == -0.9, weight=10)
    assert by_flow(from_dimod(cqm)).value == pytest.approx(7.1)


def test_a_soft_row_is_paid_however_little_it_is_missed():
    (a, b), cqm = dimod.Binaries("ab"), dimod.CQM()
    cqm.set_objective(-a - b)
    cqm.add_constraint(0.5 * a + 0.5005 * b <= 1, weight=1e7, penalty="quadratic")
    model = from_dimod(cqm)
    assert (solve(model).status, solve(model).value) == ("optimal", -1)
    assert model.energy({"a": 1, "b": 1}) == pytest.approx(0.5, abs=1e-14)


def test_a_tiny_soft_row_is_never_infeasible():
    a, x, cqm = dimod.Binary("a"), dimod.Integer("x", lower_bound=-1, upper_bound=1), dimod.CQM()
    cqm.set_objective(a + x)
    cqm.add_constraint(-7e-7 * a + 3e-7 * x == -1.1e-6, weight=1)
    result = solve(from_dimod(cqm))
    assert (result.status, result.value) == ("optimal", pytest.approx(-0.9999992, abs=1e-15))
