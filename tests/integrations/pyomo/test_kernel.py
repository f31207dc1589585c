"""Models of `pyomo.kernel`."""

from itertools import product

import numpy as np
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import linear_sum_assignment

from qpb_m2 import ModelError, verify
from tests.integrations.pyomo.models import legacy, modern

both_factories = pytest.mark.parametrize("make", [legacy, modern])


def binaries(count):
    return pmo.variable_list(pmo.variable(domain=pmo.Binary) for _ in range(count))


@both_factories
def test_an_assignment_is_a_flow(make, rng):
    cost, b, solver = rng.integers(0, 99, (6, 6)), pmo.block(), make()
    b.x, b.inner = binaries(36), pmo.block()
    b.inner.rows = pmo.matrix_constraint(np.kron(np.eye(6), np.ones(6)), rhs=1, x=list(b.x))
    b.columns = pmo.constraint_list(pmo.linear_constraint(list(b.x)[k::6], [1] * 6, rhs=1) for k in range(6))
    b.cost = pmo.objective(sum(int(c) * x for c, x in zip(cost.flat, b.x, strict=True)))
    solver.solve(b)
    assert pmo.value(b.cost) == cost[linear_sum_assignment(cost)].sum()
    assert verify(solver.last_model, solver.last_result)
    assert solver.last_result.assignment["x[0]"] == b.x[0].value


@pytest.mark.parametrize("host", ["auto", "cpsat", "gurobi", SolverFactory("scip_direct")])
def test_parameters_expressions_and_fixed_variables_reach_a_host(host, host_alone):
    b = pmo.block()
    b.most, b.x = pmo.parameter(6), binaries(3)
    b.y = pmo.variable(domain_type=pmo.IntegerSet, lb=-2, ub=b.most)
    b.x[2].fix(1)
    b.e = pmo.expression(b.y - 3 * b.x[0] + b.x[2])
    b.row, b.off = pmo.constraint(3 * b.y + 5 * b.x[1] <= 2 * b.most), pmo.constraint(b.y >= 9)
    b.off.deactivate()
    b.gain = pmo.objective(b.e**2 + 7 * b.x[1] * b.y, sense=pmo.maximize)
    for b.most.value in (6, 3):
        points = product(range(-2, b.most.value + 1), (0, 1), (0, 1))
        best = max(
            (y - 3 * p + 1) ** 2 + 7 * q * y for y, p, q in points if 3 * y + 5 * q <= 2 * b.most.value
        )
        assert legacy(host=host).solve(b).problem.lower_bound == pmo.value(b.gain) == best


@pytest.mark.parametrize("later", [False, True])
def test_a_continuous_model_gets_its_duals(later):
    b = pmo.block()
    b.x, b.y, b.dual = pmo.variable(), pmo.variable(lb=1, ub=5), pmo.suffix(direction=pmo.suffix.IMPORT)
    b.cost, b.row = pmo.objective(3 * b.x + 7 * b.y), pmo.constraint(b.x >= 2)
    results = legacy().solve(b, load_solutions=not later)
    if later:
        b.load_solution(results.solution(0))
    assert (b.x.value, b.y.value, b.dual[b.row]) == (2, 1, 3)


@both_factories
def test_a_cubic_term_and_an_sos(make):
    b = pmo.block()
    b.x = binaries(4)
    b.sos, b.cost = (
        pmo.sos1([b.x[2], b.x[3]]),
        pmo.objective(5 * b.x[0] * b.x[1] * b.x[2] - sum(b.x) - b.x[2]),
    )
    make().solve(b)
    assert pmo.value(b.cost) == pytest.approx(-3)


def test_an_infeasible_and_a_faulty_model():
    b = pmo.block()
    b.x = binaries(2)
    b.row = pmo.constraint(sum(b.x) >= 3)
    assert legacy().solve(b, load_solutions=False).solver.termination_condition == "infeasible"
    b.x[0].fixed = True
    with pytest.raises(ModelError, match=r"'x\[0\]' in 'row' is fixed"):
        legacy().solve(b)
