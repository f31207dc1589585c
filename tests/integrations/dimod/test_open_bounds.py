"""Integer variables that were given no upper bound, which is dimod's default."""

import itertools

import dimod
import numpy as np
import pytest

from qpb_m2 import solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2._core.program.bounds import with_implied_bounds
from qpb_m2.integrations.dimod import from_dimod


def transportation(supply, demand, cost, upper_bound):
    cqm = dimod.CQM()
    x = np.empty(cost.shape, object)
    for cell in np.ndindex(cost.shape):
        x[cell] = dimod.Integer(cell, upper_bound=upper_bound)
    cqm.set_objective(dimod.quicksum(float(c) * (v + v * v) for c, v in zip(cost.flat, x.flat, strict=True)))
    for row, most in zip(x, supply, strict=True):
        cqm.add_constraint(dimod.quicksum(row) <= int(most))
    for column, least in zip(x.T, demand, strict=True):
        cqm.add_constraint(dimod.quicksum(column) >= int(least))
    return cqm


@pytest.mark.parametrize("is_real", [False, True])
def test_transportation_agrees_with_enumeration(rng, is_real):
    for _ in range(15):
        cost = rng.uniform(0.1, 9, (2, 2)) if is_real else rng.integers(0, 9, (2, 2))
        data = rng.integers(0, 5, 2), rng.integers(0, 4, 2), cost
        feasible = dimod.ExactCQMSolver().sample_cqm(transportation(*data, 4)).filter(lambda r: r.is_feasible)
        model = from_dimod(transportation(*data, None))
        result = solve(model)
        assert result.method == "flow"
        assert verify(model, result)
        assert result.status == ("optimal" if len(feasible) else "infeasible")
        if len(feasible):
            assert result.value == pytest.approx(feasible.first.energy)


def test_a_convex_objective_needs_no_constraint():
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective((x - 30_000) ** 2 + (y - x - 2) ** 2)
    result = solve(from_dimod(cqm))
    assert (result.status, result.method, result.value) == ("optimal", "flow", 0)
    assert dict(result.assignment) == {"x": 30_000, "y": 30_002}


def test_the_edge_of_the_search_is_not_an_optimum():
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective(-x - y)
    cqm.add_constraint(x - y <= 3)
    result = solve(from_dimod(cqm))
    assert result.status != "optimal"
    assert "unbounded" in result.reason
    cqm.add_constraint(y <= 2**31)
    result = solve(from_dimod(cqm))
    assert result.value == -(2**32) - 3


def test_a_linear_host_gets_the_bounds_that_constraints_imply():
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective(-x * y)
    cqm.add_constraint(2 * x + 3 * y <= 13)
    result = solve(from_dimod(cqm))
    assert (result.status, result.value) == ("optimal", -6)


def test_implied_bounds_keep_every_feasible_point(rng):
    points = np.array(list(itertools.product(range(-6, 7), repeat=3)), float)
    closed = 0
    for _ in range(100):
        lower = rng.choice([1 - 2**53, -2, 0], 3).tolist()
        cqm, x = dimod.CQM(), [dimod.Integer(k, lower_bound=low) for k, low in enumerate(lower)]
        cqm.set_objective(dimod.quicksum(x))
        rows, limits = rng.integers(-3, 4, (3, 3)), rng.integers(-2, 7, 3)
        for row, limit in zip(rows.tolist(), limits.tolist(), strict=True):
            cqm.add_constraint(
                dimod.quicksum(0.1 * a * v for a, v in zip(row, x, strict=True)) <= 0.1 * limit
            )
        bounded = with_implied_bounds(problem_of(from_dimod(cqm)).program)
        feasible = points[(points @ rows.T <= limits).all(axis=1) & (points >= lower).all(axis=1)]
        assert ((bounded.lower <= feasible) & (feasible <= bounded.upper)).all()
        closed += np.isfinite(bounded.upper).sum()
    assert closed > 30
